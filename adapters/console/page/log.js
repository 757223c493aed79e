// The health of the feeds, and the event log with the newest on top.

import { byId, h, render } from "./dom.js";
import { store } from "./store.js";
import { clock, counted, duration } from "./words.js";

const SIGNS = {
  unsupplied: "■",
  supply_restored: "✓",
  stale: "?",
  no_outlook: "?",
  action_refused: "◆",
  trial_release: "◇",
  overload: "▲",
  diverged: "▲",
  unresolved: "▲",
  outage: "✕",
  data_fault: "◆",
  feed_recovered: "✓",
  downtime: "◆",
  ignored_set_point: "◆",
  retraining_refused: "◆",
  fallback: "◆",
  voltage: "◇",
  generator_limit: "◇",
  operator: "›",
};
const FOLDED = {
  set_point: "set-point change",
  islanding: "outage that would cut off buses",
  overload: "overload",
  trial_release: "trial release",
  note: "note",
};
const PLURALS = { islanding: "outages that would cut off buses" };
const MOST_UNFOLDED = 2;

export function renderLog() {
  const { feeds, log } = store.state;
  const batches = [...Map.groupBy(log, (entry) => `${entry.time} ${entry.kind}`)].reverse();
  render(
    byId("log"),
    h("div.bar", { key: "bar" }, h("h2", {}, "Feeds and log")),
    h(
      "ul.chips",
      { id: "feeds", "aria-label": "Feeds" },
      feeds.length ? feeds.map(feed) : h("li.muted", {}, "No feeds"),
    ),
    h("ol.scroll", { tabindex: "0", "aria-label": "Log" }, batches.map(batch)),
  );
}

function feed(health) {
  const faults = ["missing", "stuck", "impossible"]
    .filter((fault) => health[fault])
    .map((fault) => `${health[fault]} ${fault}`);
  if (health.overdue_minutes > 0) faults.push(`${duration(health.overdue_minutes)} late`);
  const name = health.feed.replace("_", " ");
  const title = `Its oldest reading is ${duration(health.age_minutes)} old.`;
  return h(
    "li.feed",
    { key: health.feed, title, class: faults.length ? "warning" : null },
    faults.length ? `◆ ${name}: ${faults.join(", ")}` : `✓ ${name}`,
  );
}

/** Many entries of one kind in one step fold into one line, so that a trip is not buried under its consequences. */
function batch([key, entries]) {
  const { time, kind } = entries[0];
  const line = (position, content) =>
    h(
      "li.entry",
      { key: `${key} ${position}`, class: kind },
      h("time", { datetime: time }, clock(time)),
      h("i", { "aria-hidden": "true" }, SIGNS[kind]),
      content,
    );
  if (entries.length <= MOST_UNFOLDED || !FOLDED[kind])
    return entries.map((entry, position) => line(position, h("p", {}, entry.message))).reverse();
  const summary = h("summary", {}, counted(entries.length, FOLDED[kind], PLURALS[kind]));
  return line(
    "folded",
    h(
      "details",
      {},
      summary,
      entries.map((entry) => h("p", {}, entry.message)),
    ),
  );
}
