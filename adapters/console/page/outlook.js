// The chosen branch: its figures, its switch, and its N-1 loading from the last hours to the end of the outlook.

import { rangeOf, scale, through, valueAxis } from "./axes.js";
import { stage } from "./commands.js";
import { button, byId, h, render } from "./dom.js";
import { unconfirmed } from "./orders.js";
import { can, choose, offers, shownBranch, store, update } from "./store.js";
import { causeOfDoubt, doubtAt, doubtNext, doubtNow, doubtOfFlows, qualified } from "./verdict.js";
import { clockIn, number, percent, under } from "./words.js";

const PAST_STEPS = 12;
const [LEFT, RIGHT, TOP, RISK, BOTTOM] = [52, 18, 26, 30, 22]; // pixels; RISK is the strip of probabilities

export function renderOutlook() {
  const at = shownBranch();
  renderBar(at);
  renderFigures(at);
  renderChart(at);
}

export function switchShown() {
  const branch = store.grid.branches[shownBranch()].name;
  choose(shownBranch());
  stage({ type: store.state.switched_off.includes(branch) ? "switch_on" : "switch_off", branch });
}

function renderBar(at) {
  const { name, from_bus: from, to_bus: to } = store.grid.branches[at];
  const off = store.state.switched_off.includes(name);
  render(
    byId("outlook-bar"),
    h("h2", {}, "Outlook"),
    h(
      "select",
      {
        id: "branch",
        "aria-label": "Branch",
        value: String(at),
        title: `${from} to ${to}`,
        onchange: (event) => choose(Number(event.target.value)),
      },
      store.grid.branches.map((branch, position) => h("option", { value: String(position) }, branch.name)),
    ),
    button("Follow alarms", () => choose(store.chosen === null ? at : null), {
      id: "follow",
      "aria-pressed": String(store.chosen === null),
    }),
    offers("act") &&
      button(off ? "Switch on…" : "Switch off…", switchShown, { id: "switch", enabled: can("act"), title: "Key: S" }),
  );
}

function renderFigures(at) {
  const now = store.state.branches;
  const { limit_percent: flowLimit, n1_limit_percent: n1Limit } = store.grid.branches[at];
  const figure = (label, value, doubt, remark, [limit, sign, look] = [n1Limit, "▲ ", "over"]) =>
    h(
      "div",
      {},
      h("dt", {}, label),
      h(
        "dd.name",
        {},
        h("b", { class: value > limit ? look : null }, value > limit && sign, qualified(value, limit, doubt)),
        remark && h("span.muted", { title: remark }, ` ${remark}`),
      ),
    );
  const [real, n1] = [now.really_overloaded[at], now.n1_loading_percent[at]];
  const flowRemark = real ? "real overload" : now.out[at] && "✕ out";
  const next = unconfirmed().length ? "Next, if followed" : store.state.live ? "Next step" : "Next, as ordered";
  render(
    byId("outlook-figures"),
    figure("Flow now", now.loading_percent[at], doubtOfFlows(), flowRemark, [flowLimit, "■ ", "emergency"]),
    figure("N-1 now", n1, doubtNow(), n1 > 0 && !real && under(now.worst_outage[at])),
    figure("Uncurtailed", now.n1_uncurtailed_percent[at], doubtNow()),
    offers("act") && figure(next, now.n1_next_percent[at], doubtNext()),
  );
}

function renderChart(at) {
  const { branches, outlook, step_minutes: step } = store.state;
  const { clientWidth: width, clientHeight: height } = byId("chart");
  const [leads, limit] = [outlook.lead_minutes, store.grid.branches[at].n1_limit_percent];
  // What is in doubt is drawn only where it is over the limit even so.
  const known = (value, doubt) => (doubt && !(value > limit) ? null : value);
  const doubts = leads.map((_, lead) => doubtAt(lead));
  const unknown = doubts.map((doubt, lead) => known(outlook.n1_q50_percent[at][lead], doubt) == null);
  const ahead = (column) => leads.map((minutes, lead) => [minutes, unknown[lead] ? null : outlook[column][at][lead]]);
  const [low, median, high] = ["n1_q10_percent", "n1_q50_percent", "n1_q90_percent"].map(ahead);
  const past = branches.n1_past_percent[at].map((value, position, all) => [(position - all.length + 1) * step, value]);
  past.at(-1)[1] = known(past.at(-1)[1], doubtNow());
  const start = [0, known(branches.n1_uncurtailed_percent[at], doubtNow())];
  const next = known(branches.n1_next_percent[at], doubtNext());
  const { range, ticks } = rangeOf([
    limit * 0.8,
    limit,
    next,
    ...[start, ...past, ...low, ...high].map(([, value]) => value),
  ]);
  const floor = height - BOTTOM - RISK - 8;
  const x = scale([-PAST_STEPS * step, leads.at(-1)], [LEFT, width - RIGHT]);
  const y = scale(range, [floor, TOP]);
  render(
    byId("chart"),
    h("g", {}, valueAxis(ticks, y, LEFT, width - RIGHT, "%"), timeAxis(x, height, leads.at(-1), step)),
    h("path.band", { d: band([start, ...low], [start, ...high], x, y) }),
    h("g", {}, [
      h("line.limit", { x1: LEFT, x2: width - RIGHT, y1: y(limit), y2: y(limit) }),
      h("text.limit", { x: LEFT + 4, y: y(limit) - 5 }, "limit"),
    ]),
    h("path.median", { d: through([start, ...median], x, y) }),
    h("path.past", { d: through(past, x, y) }),
    h("path.ordered", { d: through([past.at(-1), [step, next]], x, y) }),
    h(
      "g",
      {},
      [past.at(-1), [step, next]].map(
        ([minutes, value], position) =>
          value != null &&
          h("circle.mark", { class: position ? "hollow" : null, cx: x(minutes), cy: y(value), r: 3.5 }),
      ),
    ),
    h("g", {}, risks(leads, outlook.overload_probability[at], doubts, x, height - BOTTOM, step)),
    h("g", {}, store.cursor === null ? legend(x, width) : reading(at, x, height)),
  );
  steerCursor(leads, x);
}

/** One shape for each stretch of leads that are known. */
function band(low, high, x, y) {
  const stretches = [[]];
  for (const at of low.keys()) {
    if (low[at][1] == null || high[at][1] == null) stretches.push([]);
    else stretches.at(-1).push(at);
  }
  const outline = (stretch) => [...stretch.map((at) => high[at]), ...stretch.toReversed().map((at) => low[at])];
  return stretches.map((stretch) => through(outline(stretch), x, y)).join("");
}

function timeAxis(x, height, horizon, step) {
  const minutes = Array.from(
    { length: PAST_STEPS + horizon / step + 1 },
    (_, position) => (position - PAST_STEPS) * step,
  );
  const hours = minutes.filter((each) => clockIn(each).endsWith(":00"));
  const every = Math.ceil(48 / (x(60) - x(0)));
  return [
    hours
      .filter((_, position) => position % every === 0)
      .map((each) => h("text.middle", { x: x(each), y: height - 6 }, clockIn(each))),
    h("line.now", { x1: x(0), x2: x(0), y1: TOP - 4, y2: height - BOTTOM }),
  ];
}

function risks(leads, shares, doubts, x, floor, step) {
  const width = Math.min((x(step) - x(0)) * 0.7, 14);
  return [
    h("text.end", { x: x(0) - 8, y: floor - 8 }, "Chance of overload, 0 to 100 %"),
    leads.map((minutes, lead) => [
      h("rect.track", { x: x(minutes) - width / 2, y: floor - RISK, width, height: RISK }),
      h("rect.risk", { x: x(minutes) - width / 2, y: floor - RISK * shares[lead], width, height: RISK * shares[lead] }),
      doubts[lead] && h("text.middle.bright", { x: x(minutes), y: floor - RISK / 2 + 4 }, "?"),
    ]),
  ];
}

const legend = (x, width) => [
  h("text.end.bright", { x: x(0) - 8, y: 14 }, "N-1 as it was"),
  h(
    "text.forecast",
    { x: x(0) + 8, y: 14 },
    width - x(0) > 380 ? "Forecast if nothing is curtailed: median, 10 to 90 % band" : "Forecast, uncurtailed",
  ),
];

function reading(at, x, height) {
  const { outlook } = store.state;
  const [low, median, high, chance] = [
    "n1_q10_percent",
    "n1_q50_percent",
    "n1_q90_percent",
    "overload_probability",
  ].map((column) => outlook[column][at][store.cursor]);
  const minutes = outlook.lead_minutes[store.cursor];
  const [doubt, likelihood] = [doubtAt(store.cursor), percent(chance == null ? null : 100 * chance)];
  const figures = doubt
    ? `${qualified(median, null, doubt)}, ${causeOfDoubt(doubt)}`
    : `${percent(median)} (${number(low)} to ${number(high)}), overload ${likelihood} likely`;
  const text = `${clockIn(minutes)}: ${figures}`;
  return [
    h("line.cursor", { x1: x(minutes), x2: x(minutes), y1: TOP - 4, y2: height - BOTTOM }),
    h("text.bright", { id: "reading", x: x(0) + 8, y: 14 }, text),
  ];
}

function steerCursor(leads, x) {
  const chart = byId("chart");
  const point = (cursor) => cursor !== store.cursor && update({ cursor });
  chart.onpointermove = (event) => {
    const distances = leads.map((minutes) =>
      Math.abs(x(minutes) - (event.clientX - chart.getBoundingClientRect().left)),
    );
    point(distances.indexOf(Math.min(...distances)));
  };
  chart.onpointerleave = () => point(null);
  chart.onblur = () => point(null);
  chart.onkeydown = (event) => {
    const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (move) point(Math.min(Math.max((store.cursor ?? -1) + move, 0), leads.length - 1));
  };
}
