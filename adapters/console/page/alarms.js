// The alarm list, in the order in which the twin ranks it.

import { button, byId, h, render } from "./dom.js";
import { estimateRows, meterRows, notFollowedRows } from "./findings.js";
import { isNotFollowed, unconfirmed } from "./orders.js";
import { outages } from "./outages.js";
import { branchNamed, choose, feedsAtFault, shownBranch, store } from "./store.js";
import {
  causeOfDoubt,
  doubtAt,
  doubtNext,
  doubtNow,
  doubtOfFlows,
  estimateDoubt,
  firstDoubtfulLead,
  lostLoad,
  present,
  qualified,
  staleCauses,
} from "./verdict.js";
import { clockIn, counted, duration, loading, megawatts, under } from "./words.js";

const SIGNS = { real: "■", overload: "▲", expected: "◆", held: "●", unsure: "?", not_followed: "▲" };
const IF_FOLLOWED = ", but only if the orders are followed";

let spoken = new Set();

export function renderAlarms() {
  const { alarms } = store.state;
  const tally = (kind, word, count = alarms.filter((alarm) => look(alarm) === kind).length) =>
    count > 0 && h("span.tally", { class: kind }, h("i", { "aria-hidden": "true" }, SIGNS[kind]), ` ${count} ${word}`);
  const [shown, notFollowed] = [store.grid.branches[shownBranch()].name, notFollowedRows()];
  const loadings = (...kinds) => alarms.filter(({ kind }) => kinds.includes(kind)).map((alarm) => row(alarm, shown));
  const rows = [estimateRows(), loadings("overload"), notFollowed, meterRows(), loadings("expected", "held")].flat();
  render(
    byId("alarms"),
    h(
      "div.bar",
      { key: "bar" },
      h("h2", {}, "Alarms"),
      tally("real", "real"),
      tally("overload", "N-1"),
      tally("not_followed", "not followed", notFollowed.length),
      tally("expected", "ahead"),
      tally("held", "held"),
      tally("unsure", "unknown"),
    ),
    supplyBanners(),
    doubtBanner(),
    outages(),
    alarms.length + notFollowed.length === 0 && calm(),
    rows.length > 0 && h("ol.scroll.roving", {}, rows),
  );
  speakNew(alarms);
}

/** Nothing counts as held while it is not known to be within its limit. */
function look(alarm) {
  if (alarm.real) return "real";
  return alarm.kind === "held" && (doubtNow() || doubtNext() || unconfirmed().length) ? "unsure" : alarm.kind;
}

function supplyBanners() {
  const { state, next_state: next, unsupplied_generation_mw: generation, step_minutes: step } = store.state;
  const load = lostLoad(present());
  return [
    load && h("p.banner.emergency", { key: "load" }, `■ Supply is lost: ${load}.`),
    generation > 0 &&
      h("p.banner.warning", { key: "generation" }, `◆ ${megawatts(generation)} of generation is cut off.`),
    next === "emergency" &&
      state !== "emergency" &&
      h("p.banner.grave", { key: "next" }, `■ As ordered, an emergency is expected at ${clockIn(step)}.`),
  ];
}

function doubtBanner() {
  const doubt = nearestDoubt();
  return doubt && h("p.banner.unknown", { key: "doubt" }, `? ${doubt} Unknown is not secure.`);
}

function nearestDoubt() {
  const { stale, diverged_cases: diverged, outlook, step_minutes: step } = store.state;
  if (stale && estimateDoubt()) return `The state cannot be told: ${staleCauses().join(", ")}.`;
  if (stale) return "The data is too old to tell the state of the grid.";
  if (diverged > 0) return `No solution for ${counted(diverged, "case")}. Loadings cover only the others.`;
  if (doubtNow()) return "The state of the grid cannot be told.";
  if (outlook.stale && estimateDoubt()) return "The outlook rests on an estimate that is not sound.";
  if (outlook.stale) return "The outlook lacks a fresh reading of some series.";
  if (doubtNext()) return `As ordered, the state at ${clockIn(step)} is unknown: ${causeOfDoubt(doubtNext())}.`;
  const lead = firstDoubtfulLead();
  if (lead < 0) return null;
  return `The outlook has a case without a solution, first at ${clockIn(outlook.lead_minutes[lead])}.`;
}

/** In place of an empty list. Where a banner speaks, it says nothing. */
function calm() {
  const { secure, next_state: next, outlook } = store.state;
  if (!secure || (next ?? "normal") !== "normal" || nearestDoubt()) return null;
  const lead = outlook.state?.findIndex((state) => state !== "normal") ?? -1;
  if (lead >= 0)
    return h(
      "p.banner.grave",
      { key: "ahead" },
      `▲ An ${outlook.state[lead]} is expected at ${clockIn(outlook.lead_minutes[lead])}.`,
    );
  const [horizon, proviso] = [duration(outlook.lead_minutes.at(-1)), unconfirmed().length ? IF_FOLLOWED : ""];
  return h("p.empty", {}, `No overload now, and none likely in the next ${horizon}${proviso}.`);
}

function row(alarm, shown) {
  const [first, ...twins] = alarm.branches;
  const branch = branchNamed(first);
  const limit = store.grid.branches[branch].n1_limit_percent;
  const content = [
    h("i", { "aria-hidden": "true" }, SIGNS[look(alarm)]),
    h(
      "span.name",
      { title: alarm.branches.join(", ") },
      h("b", {}, first),
      twins.length > 0 && h("span.muted", {}, ` +${twins.length} parallel`),
    ),
    h("b.figure", {}, figure(alarm, branch)),
    h("span.detail", {}, cause(alarm, limit)),
    h("span.detail.muted", {}, nextStep(alarm, limit)),
  ];
  const attributes = { class: `alarm ${look(alarm)}`, "aria-current": alarm.branches.includes(shown) ? "true" : null };
  return h(
    "li",
    { key: alarm.branches.toSorted()[0] },
    button(content, () => choose(branch), attributes),
  );
}

function figure(alarm, branch) {
  const { limit_percent: limit, n1_limit_percent: n1Limit } = store.grid.branches[branch];
  if (alarm.real) return qualified(alarm.loading_percent, limit, doubtOfFlows());
  if (alarm.kind !== "expected") return qualified(store.state.branches.n1_loading_percent[branch], n1Limit, doubtNow());
  const doubt = alarm.probability < 1 && doubtAt(store.state.outlook.lead_minutes.indexOf(alarm.minutes));
  return `${qualified(100 * alarm.probability, null, doubt)} likely`;
}

function cause(alarm, limit) {
  if (alarm.real) return "Really overloaded now";
  if (look(alarm) === "unsure") {
    const why = doubtNow() || doubtNext() ? "Whether it is enough is unknown" : "An order is not confirmed yet";
    return `Without curtailment ${loading(alarm.loading_percent, limit)}. ${why}.`;
  }
  if (alarm.kind === "overload") return `Overloaded ${under(alarm.outage)}`;
  if (alarm.kind === "held") return `Held by curtailment, else ${loading(alarm.loading_percent, limit)}`;
  return `In ${duration(alarm.minutes)}, at ${clockIn(alarm.minutes)}, ${under(alarm.outage)}`;
}

function nextStep(alarm, limit) {
  if (alarm.branches.some((name) => store.state.unresolved.includes(name))) return "Curtailment cannot cure it.";
  if (alarm.kind === "expected" && alarm.first_minutes < alarm.minutes)
    return `Possible from ${clockIn(alarm.first_minutes)}`;
  if (alarm.kind === "held" || alarm.next_percent == null || alarm.minutes > store.state.step_minutes) return null;
  const step = store.state.orders.some(isNotFollowed) || unconfirmed().length ? "Next step" : "Next step as ordered";
  const [doubt, next] = [doubtNext(), `${step}${alarm.real ? ", N-1" : ""}:`];
  if (alarm.next_percent > limit) return `${next} ${qualified(alarm.next_percent, limit, doubt)}, over the limit`;
  if (doubt) return `${next} unknown, ${causeOfDoubt(doubt)}`;
  if (store.state.next_state === "emergency") return `${step}: the grid is in an emergency`;
  if (unconfirmed().length) return `${next} ${loading(alarm.next_percent, limit)}${IF_FOLLOWED}`;
  return `${next} ${loading(alarm.next_percent, limit)}, ${feedsAtFault() ? "but on faulty data" : "within the limit"}`;
}

/** A screen reader hears of an overload, lost supply and an order that is not followed once, when it begins. */
function speakNew(alarms) {
  const troubles = alarms
    .filter((alarm) => alarm.kind === "overload")
    .flatMap((alarm) => alarm.branches.map((name) => `${alarm.real ? "Real" : "N-1"} overload: ${name}.`));
  troubles.push(...store.state.orders.filter(isNotFollowed).map((order) => `Order not followed: ${order.name}.`));
  if (lostLoad(present())) troubles.unshift("Supply is lost.");
  const begun = troubles.filter((trouble) => !spoken.has(trouble));
  spoken = new Set(troubles);
  if (begun.length) render(byId("spoken"), begun.join(" "));
}
