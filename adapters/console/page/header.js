// The top of the page: the clock, the verdict, the pace, the mode, and banners.

import { act, pace, SPEEDS, togglePause } from "./commands.js";
import { button, byId, h, render } from "./dom.js";
import { assumedOff } from "./orders.js";
import { can, offers, store, update } from "./store.js";
import { causes, present, stateName, stateSign } from "./verdict.js";
import { clock, counted, day, duration } from "./words.js";

const MODES = { rehearsal: "Rehearsal", live: "Live, advisory only", recorded: "Recording, read-only" };
const PHASES = {
  preparing: "Preparing",
  paused: "Paused",
  debriefing: "Shift over",
  finished: "Shift over",
  failed: "Stopped",
};

export function renderHeader() {
  const { status, state } = store;
  render(
    byId("header"),
    h(
      "div.brand",
      { key: "brand" },
      h("h1", {}, "gridtwin ", h("span", {}, status?.title)),
      h("p.muted", {}, MODES[status?.mode]),
    ),
    state && [time(status, state), h("div.judgement", { key: "judgement" }, verdict(state), estimate(state))],
    h(
      "div.controls",
      { key: "controls" },
      state && [offers("pace") && pacing(status), offers("act") && modes(state)],
      more(status),
    ),
  );
  render(byId("banners"), banners());
  render(byId("waiting"), !state && waiting(status));
  const alarmed = state && !state.secure ? `${stateSign(state.state)} ` : "";
  document.title = `${alarmed}${status ? `${status.title} · ` : ""}gridtwin`;
}

function time(status, state) {
  return h(
    "div.time",
    { key: "time" },
    h("time", { id: "clock", datetime: state.time }, clock(state.time)),
    h(
      "div",
      {},
      h("p", { title: status.timezone }, day(state.time)),
      h("p.muted", { id: "phase" }, phase(status, state)),
    ),
  );
}

function phase(status, state) {
  if (status.mode === "recorded") return status.timezone;
  if (store.link !== "open") return "No connection";
  const seconds = Math.max(Math.ceil((store.stepDue - Date.now()) / 1000), 0);
  const wait = seconds > 90 ? duration(seconds / 60) : `${seconds} s`;
  const now = PHASES[status.phase] ?? (store.stepDue ? `Step in ${wait}` : "Running");
  const left = (Date.parse(status.end) - Date.parse(state.time)) / 60000 - state.step_minutes;
  return can("pace") && left >= 0 ? `${now} · ${duration(left)} left` : now;
}

function verdict(state) {
  const assumed = assumedOff().length;
  const why = [...causes(present()), ...(assumed ? [`assuming ${counted(assumed, "switching")}`] : [])].join(", ");
  const text = why ? `${stateName(state.state)}: ${why}` : stateName(state.state);
  return h("p.verdict", { id: "verdict", class: state.state }, text);
}

function estimate(state) {
  if (!state.estimate) return null;
  const { status, cause, readings, rejected } = state.estimate;
  const text = `Estimate ${status}: ${counted(readings, "reading")}${rejected ? `, ${rejected} rejected` : ""}`;
  return h("p", { id: "estimate", title: cause, class: status === "sound" && !rejected ? "muted" : "warning" }, text);
}

function pacing(status) {
  const enabled = can("pace");
  const speeds = [...new Set([...SPEEDS, status.speed ?? 1])].sort((a, b) => a - b);
  const onchange = (event) => pace("speed", { speed: Number(event.target.value) });
  const paused = status.phase === "paused";
  return h(
    "div.group",
    { key: "pace", role: "group", "aria-label": "Pace" },
    button(paused ? "Run" : "Pause", togglePause, {
      id: "pause",
      enabled,
      title: "Key: P",
      class: paused ? "primary" : null,
    }),
    button("Step", () => pace("step"), { id: "step", enabled, title: "Key: N" }),
    h(
      "select",
      { id: "speed", "aria-label": "Speed", value: String(status.speed), onchange, disabled: enabled ? null : "" },
      speeds.map((speed) => h("option", { key: speed, value: String(speed) }, `${speed}×`)),
    ),
  );
}

function modes(state) {
  const mode = (label, type, active) =>
    button(label, () => active || act({ type }), { id: type, enabled: can("act"), "aria-pressed": String(active) });
  return h(
    "div.segments",
    { key: "mode", role: "group", "aria-label": "Who gives the orders" },
    mode("Automatic", "automatic", state.automatic),
    mode("Manual", "manual", !state.automatic),
  );
}

function more(status) {
  const open = (dialog) => () => update({ dialog });
  return h(
    "div.group",
    { key: "more" },
    can("pace") && button("End shift", open("finish"), { id: "finish" }),
    (store.debrief || status?.report) &&
      button(store.debrief ? "Debrief" : "Report", open("debrief"), { id: "open-debrief" }),
    status?.synthetic.length > 0 && button("Synthetic data", open("synthetic"), { id: "synthetic", class: "quiet" }),
    button("Keys", open("keys"), { id: "keys", class: "quiet", title: "Key: ?" }),
  );
}

function banners() {
  const { link, status, state } = store;
  const banner = (kind, text) => h("p.banner", { class: kind }, text);
  if (link === "full") return banner("grave", "▲ Too many consoles are open on this twin. Close one. Trying again.");
  if (link === "lost") {
    const shown = state ? ` What you see is from ${clock(state.time)}, and is not being updated.` : "";
    return banner("grave", `▲ Connection lost.${shown} Trying again.`);
  }
  if (!status) return null;
  const failed = status.phase === "failed";
  const message =
    status.phase === "debriefing" ? `Replaying the shift for the debrief. ${status.message}` : state && status.message;
  return [
    failed ? banner("grave", `▲ The twin has stopped. ${status.message}`) : message && banner(null, message),
    status.problems.map((problem) => banner("warning", `◆ ${problem}`)),
  ];
}

function waiting(status) {
  if (!status) return h("h2", {}, "Connecting to the twin");
  if (status.phase === "failed") return null;
  return [
    h("h2", {}, status.phase === "preparing" ? "The twin is getting ready" : "Waiting for the first step"),
    h("p", { role: "status" }, status.message),
    h("p.muted", {}, "It learns from the history first. The grid appears here by itself."),
  ];
}
