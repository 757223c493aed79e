// The alarms that are not about a loading: orders that are not followed, and what the state estimate has found.

import { h } from "./dom.js";
import { discrepancy, isNotFollowed, origin } from "./orders.js";
import { store } from "./store.js";
import { megawatts, number } from "./words.js";

// By quantity: its name, its unit and its digits.
const QUANTITIES = {
  p_mw: ["P", "MW", 1],
  q_mvar: ["Q", "Mvar", 1],
  i_ka: ["current", "kA", 3],
  vm_pu: ["voltage", "pu", 3],
  vm_kv: ["voltage", "kV", 1],
  tap_pos: ["tap", "steps", 0],
};
const FAULTS = { reversed: "Reversed", frozen: "Frozen", scaled: "Off by a power of ten", outlier: "Does not fit" };

const row = (kind, sign, name, figure, ...details) =>
  h(
    "li.alarm",
    { key: `${kind} ${name}`, class: kind },
    h("i", { "aria-hidden": "true" }, sign),
    h("b.name", { title: name }, name),
    h("b.figure", {}, figure),
    details.map((detail, position) => h("span.detail", { class: position ? "muted" : null }, detail)),
  );

const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}`;

export const notFollowedRows = () =>
  store.state.orders
    .filter(isNotFollowed)
    .map((order) => row("not_followed", "▲", order.name, "not followed", discrepancy(order), `Given ${origin(order)}`));

/** Why the estimate is not sound. */
export function estimateRows() {
  const { status = "sound", cause, breaker } = store.state.estimate ?? {};
  if (status === "sound") return [];
  if (!breaker) return [row("estimate_failed", "?", "State estimate", status, sentence(cause))];
  return [row("breaker_contradicted", "?", breaker, "contradicted", cause, "Its position is left as it is.")];
}

/** What the estimate does without. */
export function meterRows() {
  const { meters = [], overruled = [], unobserved = [] } = store.state.estimate ?? {};
  const shown = (mw) => (mw == null ? "" : `: they show ${megawatts(mw)}`);
  return [
    ...meters.map(meterRow),
    ...overruled.map(({ name, p_mw: mw }) =>
      row("feed_contradicted", "◆", name, "feed overruled", `The meters contradict its series${shown(mw)}`),
    ),
    ...unobserved.map((name) =>
      row("unobserved", "◇", name, "unobserved", "No meter tells its voltage or angle: transit may go unseen"),
    ),
  ];
}

function meterRow({ name, side, quantity, fault, measured, estimated }) {
  const [what, unit, digits] = QUANTITIES[quantity];
  const value = (figure) => `${number(figure, digits).replace("-", "−")}\u00a0${unit}`;
  const reading = measured == null ? "no new reading" : `it reads ${value(measured)}`;
  const against = measured == null || estimated == null ? "" : `, estimated ${value(estimated)}`;
  const label = `${name}, ${what}${side ? ` (${side})` : ""}`;
  return row("bad_meter", "◆", label, "meter rejected", `${FAULTS[fault]}: ${reading}${against}`);
}
