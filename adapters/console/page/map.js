// The grid by loading. Width, brightness and a label say the same as the hue does.

import { centreOn, projection, showAll, zoomBy } from "./camera.js";
import { button, byId, h, render } from "./dom.js";
import { labels } from "./labels.js";
import { choose, shownBranch, store, update } from "./store.js";
import { doubtAt, doubtNow, doubtOf, doubtOfFlows, firstDoubtfulLead, present, qualified } from "./verdict.js";
import { loading, number } from "./words.js";

const BANDS = [
  ["low", "below 50 %"],
  ["middle", "to 80 %"],
  ["high", "to 100 %"],
  ["over", "over the limit"],
];
const GAP_SCALE = 4; // pixels per unit of the map, for the gaps between parallel circuits
// The label, and then the loadings, the doubt about them, and the outcome whose real overloads show.
const LAYERS = {
  n1: ["N-1 now", () => [store.state.branches.n1_loading_percent, doubtNow(), present()]],
  base: ["Flows now", () => [store.state.branches.loading_percent, doubtOfFlows(), present()]],
  ahead: [
    "Outlook peak",
    () => [
      store.state.outlook.n1_q90_percent.map((leads) => (leads.includes(null) ? null : Math.max(...leads))),
      firstDoubtfulLead() < 0 ? null : doubtAt(firstDoubtfulLead()),
      null,
    ],
  ],
  trial: ["As tried", () => [store.trial.after.n1_loading_percent, doubtOf(store.trial.after), store.trial.after]],
};

export function renderMap() {
  const offered = Object.keys(LAYERS).filter(
    (layer) => layer !== "trial" || (store.draft.length && store.trial?.after),
  );
  const layer = offered.includes(store.layer) ? store.layer : "n1";
  renderBar(offered, layer);
  const [values, doubt, outcome] = LAYERS[layer][1]();
  renderKey(doubt, outcome?.really_overloaded.includes(true));
  const view = projection();
  const branches = values.map((value, at) => ({ ...placed(at, view), ...loaded(at, value, layer, doubt, outcome) }));
  const shown = branches[shownBranch()];
  const shapes = (bands) => bands.flatMap((band) => branches.filter((branch) => branch.band === band)).map(branchShape);
  const sites = Map.groupBy(store.grid.plants.keys(), (at) => String(store.grid.plants[at].at));
  const halo = [
    h("polyline.chosen", { points: shown.points }),
    shown.symbol && h("circle.chosen", { cx: shown.x, cy: shown.y, r: 5 }),
  ];
  const layers = [
    halo,
    shapes(["unknown", "low", "middle", "high"]),
    store.grid.buses.map((bus) => busShape(bus, view)),
    [...sites.values()].map((site) => siteShape(site, view)),
    shapes(["out", "over", "real"]),
    labels(branches, shown, view),
  ];
  render(
    byId("map"),
    layers.map((each) => h("g", {}, each)),
  );
}

export function closeIn() {
  zoomBy(Math.max(3 / store.camera.zoom, 1));
  centreOn(store.grid.branches[shownBranch()].path[2]);
}

function renderBar(offered, layer) {
  const choice = (each) =>
    button(LAYERS[each][0], () => update({ layer: each }), { key: each, "aria-pressed": String(each === layer) });
  render(
    byId("map-bar"),
    h("h2", {}, store.grid.schematic ? "Grid, schematic" : "Grid"),
    h("div.segments.small", { role: "group", "aria-label": "What the map shows" }, offered.map(choice)),
    h(
      "div.segments.small",
      { role: "group", "aria-label": "Zoom" },
      button("+", () => zoomBy(1.5), { "aria-label": "Zoom in" }),
      button("−", () => zoomBy(1 / 1.5), { "aria-label": "Zoom out" }),
      button("Branch", closeIn, { title: "Close in on the chosen branch. Key: Z" }),
      button("All", showAll, { title: "Key: 0" }),
    ),
  );
}

function renderKey(doubt, anyReal) {
  const entry = (shape, text) => h("li", {}, h("svg", { width: 22, height: 14, "aria-hidden": "true" }, shape), text);
  const line = (band) => h("g.branch", { class: band }, h("polyline.wire", { points: "2,7 20,7" }));
  const site = (kind) => h("circle.site", { class: kind, cx: 11, cy: 7, r: 5 });
  render(
    byId("map-key"),
    [...BANDS, ["out", "out"]].map(([band, text]) => entry(line(band), text)),
    anyReal && entry(line("real"), "real overload"),
    doubt && entry(line("middle doubtful"), doubt === "unsolved" ? "or more: a case is unsolved" : "uncertain"),
    entry(h("g.branch.low", {}, diamond(11, 7)), "transformer or switch"),
    entry(site(null), "plants"),
    entry(site("cut"), "curtailed"),
  );
}

/** The gaps between circuits keep their size in pixels, whatever the zoom. */
function placed(at, { project, scale }) {
  const branch = store.grid.branches[at];
  const path = branch.path.map(project);
  const [start, end] = [path[0], path[4]];
  const anchors = [start, start, [(start[0] + end[0]) / 2, (start[1] + end[1]) / 2], end, end];
  const points = path.map((point, step) =>
    point.map((each, axis) => anchors[step][axis] + (each - anchors[step][axis]) * Math.min(GAP_SCALE / scale, 1)),
  );
  return {
    ...branch,
    path: points,
    at,
    x: points[2][0],
    y: points[2][1],
    points: points.map((point) => point.map((each) => each.toFixed(1))).join(" "),
  };
}

/** A real overload shows with the loading that it really has. */
function loaded(at, value, layer, doubt, outcome) {
  const { limit_percent: flowLimit, n1_limit_percent: n1Limit } = store.grid.branches[at];
  const out = store.state.branches.out[at];
  if (outcome?.really_overloaded[at]) {
    const flow = outcome.loading_percent[at];
    const figure = `■ ${loading(flow, flowLimit)} real`;
    return { out, band: "real", share: flow / flowLimit, figure };
  }
  const limit = layer === "base" ? flowLimit : n1Limit;
  const band = bandOf(value, limit, out);
  const figure = `${band === "over" ? "▲ " : ""}${qualified(value, limit, doubt)}`;
  return { out, band, share: value / limit, figure, doubtful: Boolean(doubt) && band !== "over" && band !== "out" };
}

function bandOf(value, limit, out) {
  if (value > limit) return "over";
  if (out) return "out";
  if (value == null) return "unknown";
  return value > 0.8 * limit ? "high" : value >= 0.5 * limit ? "middle" : "low";
}

const diamond = (x, y) => h("path.symbol", { d: `M${x - 5.5},${y}l5.5,-5.5 5.5,5.5 -5.5,5.5z` });

function branchShape({ at, name, band, points, symbol, element, x, y, figure, doubtful, out }) {
  return h(
    "g.branch",
    { key: at, class: doubtful ? `${band} doubtful` : band, onclick: () => choose(at) },
    h("title", {}, `${name}: ${figure}${out ? ", a circuit is out" : ""}`),
    h("polyline.grip", { points }),
    h("polyline.wire", { points }),
    symbol && (element === "line" ? h("rect.symbol", { x: x - 3, y: y - 3, width: 6, height: 6 }) : diamond(x, y)),
  );
}

function busShape(bus, { project }) {
  const [cx, cy] = project(bus.at);
  return h("circle.bus", { cx, cy, r: 1.8 }, h("title", {}, `${bus.name}, ${bus.vn_kv} kV`));
}

function siteShape(site, { project, scale }) {
  const [plants, now] = [store.grid.plants, store.state.plants];
  const [cx, cy] = project(plants[site[0]].at);
  const capacity = site.reduce((sum, at) => sum + plants[at].capacity_mw, 0);
  const cut = site.some((at) => now.available_mw[at] - now.p_mw[at] > 0.05);
  const lines = site
    .slice(0, 8)
    .map((at) => `${plants[at].name}: ${number(now.p_mw[at], 1)} MW, level ${number(now.level_percent[at])} %`);
  const r = Math.min(2.5 + Math.sqrt(capacity) / 2, 9) * Math.min(Math.max(scale / GAP_SCALE, 0.5), 1);
  return h(
    "circle.site",
    { cx, cy, r, class: cut ? "cut" : null, onclick: () => update({ site }) },
    h("title", {}, lines.join("\n")),
  );
}
