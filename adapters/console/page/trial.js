// The actions that are being tried, and the N-1 result without and with them once they would be in force.

import { discard, order, stage, trialIsFresh } from "./commands.js";
import { button, byId, h, render } from "./dom.js";
import { unconfirmed } from "./orders.js";
import { can, feedsAtFault, store } from "./store.js";
import { causes, doubtOf, qualified, stateName } from "./verdict.js";
import { clock, counted, loading, megawatts, percent, under } from "./words.js";

const MOST_BRANCHES = 4;

export function renderTrial() {
  const { draft, trial } = store;
  const panel = byId("trial");
  if (!draft.length && panel.contains(document.activeElement)) byId("plants").focus();
  panel.hidden = !draft.length;
  if (panel.hidden) return render(panel);
  const when = trial?.time ? `At ${clock(trial.time)}, at the median forecast. ` : "";
  render(
    panel,
    h(
      "div.bar",
      { key: "bar" },
      h("h2", {}, "Try first"),
      h("span.muted", {}, `${when}Nothing is ordered yet.`),
    ),
    h(
      "div.scroll",
      { key: "body" },
      h(
        "ul.chips",
        {},
        draft.map((action) =>
          h(
            "li",
            {},
            button(`${said(action)} ✕`, () => stage(action), { title: "Take it out" }),
          ),
        ),
      ),
      h(
        "div",
        { class: trialIsFresh() ? null : "stale", role: "status" },
        trial && (trial.error ? h("p.banner.grave", {}, trial.error) : result(trial)),
      ),
    ),
    h(
      "div.foot",
      { key: "foot" },
      button("Order it", order, { id: "order", class: "primary", enabled: can("act"), title: "Key: O" }),
      button("Discard", discard, { id: "discard", title: "Key: Escape" }),
    ),
  );
}

function said({ type, plants, level_percent: level, branch }) {
  if (type === "accept") return `The proposal for ${counted(plants.length, "plant")}`;
  if (type === "set_level") return `${plants[0]} to ${percent(level)}`;
  if (type === "release") return `${plants[0]} back to the twin`;
  return `${branch} ${type === "switch_off" ? "off" : "on"}`;
}

function result({ before, after }) {
  const row = (label, cell, attributes = {}) =>
    h("tr", attributes, h("th", { scope: "row" }, label), cell(before), cell(after));
  const power = (column) => (outcome) => h("td", {}, megawatts(outcome[column]));
  const ifAny = (label, column) => (before[column] > 0 || after[column] > 0) && row(label, power(column));
  const verdict = (outcome) =>
    h(
      "td",
      { class: outcome.state },
      stateName(outcome.state),
      causes(outcome).map((cause) => h("p.detail", {}, cause)),
    );
  const lost = after.unsupplied_buses - before.unsupplied_buses;
  const exposed = after.islanding_outages - before.islanding_outages;
  const awaited = unconfirmed().length;
  const warning = (text) => h("p.banner.warning", {}, `◆ ${text}`);
  return [
    exposed > 0 && warning(`${counted(exposed, "more outage")} would then cut off buses.`),
    feedsAtFault() && warning("A feed is at fault, so this forecast may be far off."),
    awaited > 0 && warning(`Both columns count on ${counted(awaited, "order")} that no meter has confirmed.`),
    lost > 0 && h("p.banner.grave", {}, `▲ This cuts ${counted(lost, "bus", "buses")} off from supply.`),
    h(
      "table",
      {},
      h("tr", {}, h("td"), h("th", { scope: "col" }, "As ordered"), h("th", { scope: "col" }, "With this")),
      row("Grid", verdict, { id: "trial-verdict", class: "total" }),
      ifAny("Load cut off", "unsupplied_load_mw"),
      ifAny("Generation cut off", "unsupplied_generation_mw"),
      telling(before, after).map((circuits) => branchRow(circuits, before, after)),
      row("Curtailed", power("curtailed_mw")),
    ),
  ];
}

/** Twin circuits together: those overloaded afterwards, really so first, then before, then the fullest of those that change. */
function telling(before, after) {
  const weight = (at) => {
    const [was, is] = [before, after].map((outcome) => outcome.n1_loading_percent[at]);
    const share = Math.max(was, is) / store.grid.branches[at].n1_limit_percent;
    const overloads = 100 * (after.really_overloaded[at] + after.overloaded[at]) + 10 * before.overloaded[at];
    return overloads + (Math.abs(was - is) >= 1) + share;
  };
  const likeness = (at) => {
    const { from_bus: from, to_bus: to } = store.grid.branches[at];
    const figures = (outcome) => [Math.round(outcome.n1_loading_percent[at]), outcome.really_overloaded[at]];
    return String([[from, to].sort(), figures(before), figures(after)]);
  };
  const ranked = [...store.grid.branches.keys()].sort((a, b) => weight(b) - weight(a));
  return [...Map.groupBy(ranked, likeness).values()].slice(0, MOST_BRANCHES);
}

function branchRow([at, ...twins], before, after) {
  const { name, limit_percent: limit, n1_limit_percent: n1Limit } = store.grid.branches[at];
  const real = (value) => h("td.emergency", {}, `■ ${loading(value, limit)} real`);
  const contingent = (outcome) =>
    h(
      "td",
      { class: outcome.overloaded[at] ? "over" : null, title: under(outcome.worst_outage[at]) },
      outcome.overloaded[at] && "▲ ",
      qualified(outcome.n1_loading_percent[at], n1Limit, doubtOf(outcome)),
    );
  const cell = (outcome) =>
    outcome.really_overloaded[at] ? real(outcome.loading_percent[at]) : contingent(outcome);
  return h(
    "tr",
    {},
    h("th.name", { scope: "row", title: name }, name, twins.length > 0 && h("span.muted", {}, ` +${twins.length}`)),
    cell(before),
    cell(after),
  );
}
