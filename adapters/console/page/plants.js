// Every plant, the largest first. The order never changes, so a row stays under the operator's hand.

import { stage } from "./commands.js";
import { button, byId, h, render } from "./dom.js";
import { demand, isNotFollowed, origin, setPointsOf, statusOf } from "./orders.js";
import { can, offers, store, update } from "./store.js";
import { number, percent } from "./words.js";

const MOST_ROWS = 200;
const USUAL_LEVELS = [60, 30, 0];

export function renderPlants() {
  const { grid, state, site } = store;
  const sum = (column) => state.plants[column].reduce((total, value) => total + value, 0);
  const curtailed = Math.max(sum("available_mw") - sum("p_mw"), 0);
  const found = grid.plants
    .map((_, at) => at)
    .filter(wanted)
    .sort((a, b) => grid.plants[b].capacity_mw - grid.plants[a].capacity_mw);
  const oninput = (event) => update({ filter: event.target.value, site: null });
  render(
    byId("plants"),
    h(
      "div.bar",
      { key: "bar" },
      h("h2", {}, "Plants"),
      h("span.muted", { id: "output" }, `${number(sum("p_mw"))} MW fed in, ${number(curtailed)} MW curtailed`),
    ),
    h(
      "div.tools",
      { key: "tools" },
      h("input", {
        id: "filter",
        type: "search",
        placeholder: "Find a plant",
        "aria-label": "Find a plant",
        autocomplete: "off",
        oninput,
      }),
      site && button("One site ✕", () => update({ site: null }), { id: "site", "aria-pressed": "true" }),
      button("Curtailed", () => update({ onlyCurtailed: !store.onlyCurtailed }), {
        id: "only",
        "aria-pressed": String(store.onlyCurtailed),
      }),
    ),
    found.length > 0
      ? h("ul.scroll.roving", {}, found.slice(0, MOST_ROWS).map(row))
      : h("p.empty", {}, "No such plant."),
    found.length > MOST_ROWS &&
      h("p.foot.muted", { key: "more" }, `${found.length - MOST_ROWS} smaller ones are left out. Find them by name.`),
  );
}

function wanted(at) {
  const { name, kind, bus } = store.grid.plants[at];
  const { level_percent: level, ordered_percent: ordered } = store.state.plants;
  if (store.onlyCurtailed && level[at] === 100 && ordered[at] === 100) return false;
  if (store.site) return store.site.includes(at);
  return [name, kind, bus].some((text) => text?.toLowerCase().includes(store.filter.trim().toLowerCase()));
}

function row(at) {
  const plant = store.grid.plants[at];
  const now = Object.fromEntries(Object.entries(store.state.plants).map(([column, values]) => [column, values[at]]));
  const cut = now.available_mw - now.p_mw > 0.05;
  return h(
    "li.plant",
    { key: plant.name, class: cut ? "cut" : null },
    h(
      "div",
      { title: `${plant.name}: ${plant.kind}, ${number(plant.capacity_mw, 1)} MW installed, at ${plant.bus}` },
      h("p.name", {}, plant.name),
      h("p.name.detail", {}, `${number(now.p_mw, 1)}${cut ? ` of ${number(now.available_mw, 1)}` : ""} MW`, note(now)),
    ),
    offers("act") ? levels(plant, now) : h("span.figure", {}, percent(now.level_percent)),
    setPointsOf(plant.name).map(orderLine),
  );
}

/** Live, the orders have lines of their own. */
function note({ ignoring, level_percent: level, ordered_percent: ordered }) {
  if (store.state.live) return null;
  if (ignoring) return h("b.warning", {}, " · ◆ ignores orders");
  return ordered !== level && ` · ${number(level)} → ${percent(ordered)}`;
}

function orderLine(order) {
  const status = isNotFollowed(order) ? h("b.over", {}, `▲ ${statusOf(order)}`) : statusOf(order);
  return h("p.detail.order", { key: order.id }, status, `: ${demand(order)}, ${origin(order)}`);
}

function levels({ name, levels_percent: own }, now) {
  const staged = store.draft.find((action) => action.type !== "accept" && action.plants?.[0] === name);
  const shown = new Set([100, ...(own.length && own.length <= 4 ? own : USUAL_LEVELS), now.ordered_percent]);
  const level = (value) =>
    button(number(value), () => stage({ type: "set_level", plants: [name], level_percent: value }), {
      key: value,
      enabled: can("act"),
      class: [staged?.level_percent === value && "staged", value === 100 && "normal"].filter(Boolean).join(" "),
      "aria-pressed": String(value === now.ordered_percent),
      "aria-label": `${name} to ${value} %`,
    });
  const release = () => stage({ type: "release", plants: [name] });
  return h(
    "span.segments.small",
    {},
    now.pinned &&
      button("Free", release, {
        key: "release",
        enabled: can("act"),
        class: staged?.type === "release" ? "staged" : null,
        title: "Hand it back to the twin",
        "aria-label": `Hand ${name} back to the twin`,
      }),
    [...shown].sort((a, b) => b - a).map(level),
  );
}
