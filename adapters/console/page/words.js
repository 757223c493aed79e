// Numbers and times as the operator reads them. Times are in the scenario's zone, wherever the browser is.

import { store } from "./store.js";

const STYLES = {
  clock: { hour: "2-digit", minute: "2-digit", hourCycle: "h23" },
  day: { weekday: "short", day: "numeric", month: "short", year: "numeric" },
};
const formats = new Map();

function formatted(style, time) {
  const timeZone = store.status.timezone;
  if (!formats.has(style + timeZone))
    formats.set(style + timeZone, new Intl.DateTimeFormat("en-GB", { ...STYLES[style], timeZone }));
  return formats.get(style + timeZone).format(new Date(time));
}

export const clock = (time) => formatted("clock", time);

export const day = (time) => formatted("day", time).replace(",", "");

/** The clock time so many minutes after the step that is shown. */
export const clockIn = (minutes) => clock(Date.parse(store.state.time) + minutes * 60000);

export const number = (value, digits = 0) =>
  value == null ? "–" : value.toLocaleString("en-GB", { minimumFractionDigits: digits, maximumFractionDigits: digits });

export const percent = (value, digits = 0) => (value == null ? "–" : `${number(value, digits)}\u00a0%`);

export const megawatts = (value) => `${number(value, 1)}\u00a0MW`;

/** Near the limit, rounding must not hide which side a loading is on. A null limit is none. */
export const loading = (value, limit = 100) =>
  percent(value, limit !== null && Math.abs(value - limit) < 1 ? 1 : 0);

export const signed = (value, digits = 1) =>
  `${value < 0 ? "−" : value > 0 ? "+" : ""}${number(Math.abs(value), digits)}`;

export const counted = (count, noun, plural = `${noun}s`) => `${number(count)} ${count === 1 ? noun : plural}`;

export function duration(minutes) {
  if (minutes == null) return "–";
  const [hours, rest] = [Math.floor(Math.round(minutes) / 60), Math.round(minutes) % 60];
  return [hours && `${hours}\u00a0h`, (rest || !hours) && `${rest}\u00a0min`].filter(Boolean).join(" ");
}

export const under = (outage) => (outage === "base case" ? "with no further outage" : `if ${outage} fails`);
