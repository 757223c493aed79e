// The grid's state in words, and how far a loading can be trusted: it covers only the cases that converged.

import { store } from "./store.js";
import { counted, loading, megawatts } from "./words.js";

const STATES = { emergency: "■ Emergency", alert: "▲ Alert", unknown: "? Unknown", normal: "✓ N-1 secure" };

export const stateName = (state) => STATES[state];

export const stateSign = (state) => STATES[state][0];

/** The present step, in the form of a what-if's outcome. */
export const present = () => ({ ...store.state, ...store.state.branches });

/** What load has no supply, or null. A consumer that feeds in makes an emergency without any MW of load. */
export function lostLoad({ state, unsupplied_load_mw: mw, really_overloaded: real }) {
  if (mw > 0) return `${megawatts(mw)} of load without supply`;
  return state === "emergency" && !real.includes(true) ? "consumers without supply" : null;
}

/** The estimate's status, unless it is sound or there is none. */
export const estimateDoubt = () => (store.state.estimate?.status === "sound" ? null : store.state.estimate?.status);

/** Why what is `stale` cannot be told. */
export function staleCauses() {
  const doubt = estimateDoubt();
  return [(store.state.too_old || !doubt) && "data too old", doubt && `estimate ${doubt}`].filter(Boolean);
}

/** Why an outcome is not secure, the gravest cause first. */
export function causes(outcome) {
  const real = outcome.really_overloaded.filter(Boolean).length;
  const contingent = outcome.overloaded.filter(Boolean).length - real;
  return [
    lostLoad(outcome),
    real > 0 && counted(real, "real overload"),
    contingent > 0 && counted(contingent, "N-1 overload"),
    outcome.diverged_cases > 0 && `${counted(outcome.diverged_cases, "case")} unsolved`,
    ...(outcome.stale ? staleCauses() : []),
  ].filter(Boolean);
}

/** A doubt is "unsolved" if loadings may be higher than shown, "uncertain" if they may be anything, or null. */
export function doubtOf({ state, stale, diverged_cases: diverged }) {
  if (stale) return "uncertain";
  if (diverged > 0) return "unsolved";
  return state === "unknown" ? "uncertain" : null;
}

export const doubtNow = () => doubtOf(store.state);

/** The base case is either solved or has no loadings at all. */
export const doubtOfFlows = () => (doubtNow() === "uncertain" ? "uncertain" : null);

export function doubtNext() {
  const { next_state: state, outlook, next_diverged_cases: diverged, diverged_cases: divergedNow } = store.state;
  return doubtOf({ state, stale: outlook.stale, diverged_cases: diverged ?? divergedNow });
}

/** A recording knows only of leads without any figure, so there the present step stands in. */
export function doubtAt(lead) {
  const { outlook, diverged_cases: diverged } = store.state;
  if (outlook.stale) return "uncertain";
  return outlook.unsolved[lead] || (!outlook.state && diverged > 0) ? "unsolved" : null;
}

export function causeOfDoubt(doubt) {
  if (doubt === "unsolved") return "a case has no solution";
  return estimateDoubt() ? "the estimate is not sound" : "the data is too old";
}

export const firstDoubtfulLead = () => store.state.outlook.lead_minutes.findIndex((_, lead) => doubtAt(lead));

/** A loading, or a probability in percent, that claims no more than is known. */
export function qualified(value, limit, doubt) {
  if (!doubt) return loading(value, limit);
  if (value == null || value < 0.5) return "unknown";
  return doubt === "unsolved" ? `≥\u00a0${loading(value, limit)}` : `${loading(value, limit)}?`;
}
