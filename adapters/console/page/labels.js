// The labels on the map: the chosen branch, those that are out, then the real and the worst overloads.

import { h } from "./dom.js";
import { choose } from "./store.js";

const MOST_LABELS = 7;
const HEIGHT_PX = 18;
const TWIN_PX = 14; // overloads closer than this share a label
const REACHES_PX = [24, 48, 80];
const DIRECTIONS = [1, 3, 5, 7, 0, 2, 4, 6].map((eighth) => [
  Math.cos((eighth * Math.PI) / 4),
  -Math.sin((eighth * Math.PI) / 4),
]);

const isOver = (branch) => branch.band === "over" || branch.band === "real";

/** `branches` are in pixels. */
export function labels(branches, shown, { width, height }) {
  const worstOf = (band) => branches.filter((branch) => branch.band === band).sort((a, b) => b.share - a.share);
  const overloaded = [...worstOf("real"), ...worstOf("over")];
  const inView = ({ x, y }) => x > 0 && x < width && y > 0 && y < height;
  const placed = [];
  for (const branch of new Set([shown, ...branches.filter((each) => each.out), ...overloaded].filter(inView))) {
    const isTwin = (other) =>
      (other.branch.band === "real" || (isOver(other.branch) && branch.band !== "real")) &&
      Math.hypot(other.branch.x - branch.x, other.branch.y - branch.y) < TWIN_PX;
    if (placed.length === MOST_LABELS || (!branch.out && placed.some(isTwin))) continue;
    const figure = branch.band === "out" ? "✕ out" : branch.figure;
    const text = branch === shown || branch.out ? `${figure}  ${branch.name.slice(0, 28)}` : figure;
    const free = places(branch, 6.6 * text.length + 10).filter(
      (box) =>
        inView(box) &&
        inView({ x: box.x + box.width, y: box.y + HEIGHT_PX }) &&
        !placed.some((other) => overlap(box, other.box)),
    );
    const [best] = free.map((box) => [box, cost(box, branches)]).sort((a, b) => a[1] - b[1]);
    if (best) placed.push({ branch, text, box: best[0] });
  }
  return placed.map(label);
}

const places = ({ x, y }, width) =>
  REACHES_PX.flatMap((reach) =>
    DIRECTIONS.map(([right, down]) => {
      const tip = { x: x + reach * right, y: y + reach * down };
      return {
        tip,
        reach,
        width,
        x: tip.x + ((Math.round(right) - 1) * width) / 2,
        y: tip.y + ((Math.round(down) - 1) * HEIGHT_PX) / 2,
      };
    }),
  );

const overlap = (a, b) => Math.abs(a.y - b.y) < HEIGHT_PX + 3 && a.x < b.x + b.width + 3 && b.x < a.x + a.width + 3;

/** A label should be near its branch, and hide little, least of all what is overloaded or out. */
function cost(box, branches) {
  const hides = ([x, y]) => x > box.x - 6 && x < box.x + box.width + 6 && y > box.y - 6 && y < box.y + HEIGHT_PX + 6;
  const weight = (branch) => (isOver(branch) || branch.out ? 20 : 1);
  return branches.reduce((sum, branch) => sum + (branch.path.some(hides) ? weight(branch) : 0), box.reach / 25);
}

const label = ({ branch, text, box }) =>
  h(
    "g.label",
    { key: branch.at, class: branch.band, onclick: () => choose(branch.at) },
    h("line", { x1: branch.x, y1: branch.y, x2: box.tip.x, y2: box.tip.y }),
    h("rect", { x: box.x, y: box.y, width: box.width, height: HEIGHT_PX, rx: 3 }),
    h("text", { x: box.x + box.width / 2, y: box.y + 13 }, text),
  );
