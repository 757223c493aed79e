// What is out of service, at the top of the alarm list.

import { button, h } from "./dom.js";
import { assumedOff } from "./orders.js";
import { branchNamed, choose, store } from "./store.js";
import { counted } from "./words.js";

const MOST_UNFOLDED = 4;

/** What is out, and what the operator has ordered off. Switches are not on the map, and many of them fold. */
export function outages() {
  const { branches, switched_off: off, open_switches: switches } = store.state;
  const out = store.grid.branches.filter((_, at) => branches.out[at]).map((branch) => branch.name);
  const coming = off.filter((name) => !out.includes(name) && !switches.includes(name));
  const open = switches.map((name) => chip(name, cause(name, "is open")));
  const chips = [
    ...out.map((name) => chip(name, cause(name, "is out"))),
    ...coming.map((name) => chip(name, whenOff())),
    ...(open.length > MOST_UNFOLDED ? [folded(open)] : open),
  ];
  return (
    chips.length > 0 && h("ul.chips.roving", { id: "outages", key: "outages", "aria-label": "Out of service" }, chips)
  );
}

function cause(name, otherwise) {
  if (store.state.reported_open.includes(name)) return "is reported open";
  return assumedOff().some((order) => order.name === name) ? "is taken to be off" : otherwise;
}

/** Under a notice, it may go out with set-points, later. Live, somebody has yet to do it. */
function whenOff() {
  const { live, notice_minutes: notice, step_minutes: step } = store.state;
  return live || notice > step ? "is ordered off" : "goes out next";
}

function chip(name, words) {
  const [at, text] = [branchNamed(name), `✕ ${name} ${words}`];
  return at < 0 ? h("li.switch", { key: name }, text) : h("li", { key: name }, button(text, () => choose(at)));
}

const folded = (chips) =>
  h(
    "li",
    {},
    h("details", {}, h("summary", {}, counted(chips.length, "open switch", "open switches")), h("ul", {}, chips)),
  );
