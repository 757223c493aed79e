// The actions that are being tried, and the next step's N-1 result without and with them.

import { discard, order, stage, trialIsFresh } from "./commands.js";
import { button, byId, h, render } from "./dom.js";
import { can, feedsAtFault, store } from "./store.js";
import { clockIn, counted, loading, number, percent, under } from "./words.js";

const MOST_BRANCHES = 4;

export function renderTrial() {
  const { draft, trial, state } = store;
  const panel = byId("trial");
  if (!draft.length && panel.contains(document.activeElement)) byId("plants").focus();
  panel.hidden = !draft.length;
  if (panel.hidden) return render(panel);
  render(
    panel,
    h(
      "div.bar",
      { key: "bar" },
      h("h2", {}, "Try first"),
      h("span.muted", {}, `N-1 at ${clockIn(state.step_minutes)}, at the median forecast. Nothing is ordered yet.`),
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
  const verdict = (outcome) =>
    outcome.secure
      ? h("td", {}, "✓ secure")
      : h("td.over", {}, outcome.diverged_cases ? "▲ unsolved" : `▲ ${outcome.overloaded.filter(Boolean).length} over`);
  const lost = after.unsupplied_buses - before.unsupplied_buses;
  const exposed = after.islanding_outages - before.islanding_outages;
  const warning = (text) => h("p.banner.warning", {}, `◆ ${text}`);
  return [
    exposed > 0 && warning(`${counted(exposed, "more outage")} would then cut off buses.`),
    feedsAtFault() && warning("A feed is at fault, so this forecast may be far off."),
    lost > 0 && h("p.banner.grave", {}, `▲ This cuts ${counted(lost, "bus", "buses")} off from supply.`),
    h(
      "table",
      {},
      h("tr", {}, h("td"), h("th", { scope: "col" }, "As ordered"), h("th", { scope: "col" }, "With this")),
      h("tr.total", { id: "trial-verdict" }, h("th", { scope: "row" }, "Grid"), verdict(before), verdict(after)),
      telling(before, after).map((circuits) => branchRow(circuits, before, after)),
      h(
        "tr",
        {},
        h("th", { scope: "row" }, "Curtailed"),
        [before, after].map((each) => h("td", {}, `${number(each.curtailed_mw, 1)} MW`)),
      ),
    ),
  ];
}

/** Twin circuits together: those overloaded afterwards, then before, then the fullest of those that change. */
function telling(before, after) {
  const weight = (at) => {
    const [was, is] = [before, after].map((outcome) => outcome.n1_loading_percent[at]);
    const share = Math.max(was, is) / store.grid.branches[at].n1_limit_percent;
    return 100 * after.overloaded[at] + 10 * before.overloaded[at] + (Math.abs(was - is) >= 1) + share;
  };
  const likeness = (at) => {
    const { from_bus: from, to_bus: to } = store.grid.branches[at];
    return String([[from, to].sort(), [before, after].map((outcome) => Math.round(outcome.n1_loading_percent[at]))]);
  };
  const ranked = [...store.grid.branches.keys()].sort((a, b) => weight(b) - weight(a));
  return [...Map.groupBy(ranked, likeness).values()].slice(0, MOST_BRANCHES);
}

function branchRow([at, ...twins], before, after) {
  const { name, n1_limit_percent: limit } = store.grid.branches[at];
  const cell = (outcome) =>
    h(
      "td",
      { class: outcome.overloaded[at] ? "over" : null, title: under(outcome.worst_outage[at]) },
      outcome.overloaded[at] && "▲ ",
      loading(outcome.n1_loading_percent[at], limit),
    );
  return h(
    "tr",
    {},
    h("th.name", { scope: "row", title: name }, name, twins.length > 0 && h("span.muted", {}, ` +${twins.length}`)),
    cell(before),
    cell(after),
  );
}
