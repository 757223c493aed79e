// The shift in figures, against the automatic twin and perfect foresight.

import { rangeOf, scale, through, valueAxis } from "./axes.js";
import { tell } from "./commands.js";
import { button, h } from "./dom.js";
import { hasToken, request } from "./link.js";
import { store } from "./store.js";
import { clock, counted, duration, number } from "./words.js";

const RUNS = { operator: "Operator", automatic: "Automatic twin", perfect: "Perfect foresight" };
const energy = (mwh) => (mwh == null ? "–" : `${number(mwh, 1)} MWh`);
// A debrief of release 0.1 has no emergency time, lost supply or cost.
const FIGURES = [
  ["Insecure time", (run) => duration(run.insecure_minutes)],
  ["Of it, emergency", (run) => duration(run.emergency_minutes)],
  ["Load not supplied", (run) => energy(run.unsupplied_mwh)],
  ["Generation cut off", (run) => energy(run.unsupplied_generation_mwh)],
  ["Curtailed energy", (run) => energy(run.curtailed_mwh)],
  ["Cost", (run) => number(run.cost)],
  ["Orders", (run) => number(run.orders)],
  [
    "Reaction time",
    (run) =>
      run.incidents ? `${duration(run.reaction_minutes)} (${counted(run.incidents, "incident")})` : "no incident",
  ],
];
const [WIDTH, HEIGHT, LEFT] = [700, 210, 52];

export function debriefContent() {
  const { debrief } = store;
  if (!debrief) return h("p", {}, "This run has no debrief, which only a rehearsal gets.");
  const runs = Object.keys(RUNS);
  const sample = (run) =>
    h("svg", { width: 26, height: 10, "aria-hidden": "true" }, h("path.run", { class: run, d: "M0,5h22" }));
  return [
    h(
      "table",
      { id: "debrief" },
      h(
        "tr",
        {},
        h("td"),
        runs.map((run) => h("th", { scope: "col" }, sample(run), RUNS[run])),
      ),
      FIGURES.map(([label, figure]) =>
        h(
          "tr",
          {},
          h("th", { scope: "row" }, label),
          runs.map((run) => h("td", {}, figure(debrief[run]))),
        ),
      ),
    ),
    h("h3", {}, "Highest N-1 loading"),
    chart(debrief),
    h(
      "p.muted",
      {},
      runs.some((run) => debrief[run].unsupplied_mwh > 0) && "A low loading says nothing while load has no supply. ",
      debrief.operator.cost == null && "A dash is a figure that this run did not record. ",
      "Reaction time is the mean time from the first insecure step to the first cut or switching in force. ",
      `A switching takes ${duration(store.state.step_minutes)}, and a cut ${duration(store.state.notice_minutes)}.`,
    ),
  ];
}

function chart(debrief) {
  const runs = Object.keys(RUNS).reverse();
  const limits = new Set(store.grid?.branches.map((branch) => branch.n1_limit_percent));
  const limit = limits.size === 1 ? [...limits][0] : null;
  const { range, ticks } = rangeOf([limit ?? 100, ...runs.flatMap((run) => debrief[run].n1_loading_percent)]);
  const x = scale([0, debrief.steps - 1], [LEFT, WIDTH - 24]);
  const y = scale(range, [HEIGHT - 24, 10]);
  const every = 4 * Math.ceil(debrief.steps / 40);
  const marks = Array.from({ length: Math.ceil(debrief.steps / every) }, (_, mark) => mark * every);
  const time = (step) => clock(Date.parse(store.status.start) + step * store.state.step_minutes * 60000);
  return h(
    "svg.chart",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "Highest N-1 loading in the three runs" },
    valueAxis(ticks, y, LEFT, WIDTH - 24, "%"),
    marks.map((step) => h("text.middle", { x: x(step), y: HEIGHT - 5 }, time(step))),
    limit != null && h("line.limit", { x1: LEFT, x2: WIDTH - 24, y1: y(limit), y2: y(limit) }),
    runs.map((run) => h("path.run", { class: run, d: through([...debrief[run].n1_loading_percent.entries()], x, y) })),
  );
}

/** A link cannot carry the token, so with one the report is fetched and saved. */
export function reportLink() {
  if (!store.status.report) return null;
  if (!hasToken())
    return h("a.button.primary", { id: "report", href: "api/report", target: "_blank" }, "Open the report");
  return button("Save the report", () => saveReport().catch((error) => tell(error.message)), {
    id: "report",
    class: "primary",
  });
}

async function saveReport() {
  const href = URL.createObjectURL(await (await request("api/report")).blob());
  Object.assign(document.createElement("a"), { href, download: "report.html" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
