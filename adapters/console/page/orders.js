// Proposed, ordered and measured are three things. Here is how far each order has come, and who gave it when.

import { store } from "./store.js";
import { clock, day, megawatts, percent } from "./words.js";

const STATUSES = {
  proposed: "Proposed",
  ordered: "Ordered",
  in_force: "In force",
  confirmed: "Confirmed",
  not_followed: "Not followed",
};

const isSwitching = (order) => order.kind.startsWith("switch");

const plantOf = (order) => store.grid.plants.findIndex((plant) => plant.name === order.name);

/** A plant that ignored its last order is taken to ignore the next, until its meter says otherwise. */
export const isNotFollowed = (order) =>
  order.holds &&
  (order.status === "not_followed" || (order.kind === "set_point" && store.state.plants.ignoring[plantOf(order)]));

/** The oldest first. Only a live twin has to wait for a meter. */
export const setPointsOf = (name) =>
  store.state.live ? store.state.orders.filter((order) => order.kind === "set_point" && order.name === name) : [];

/** What the next step's figures count on, and no meter has confirmed. They count on no plant that ignores orders. */
export const unconfirmed = () =>
  store.state.orders.filter(
    (order) =>
      store.state.live &&
      (order.kind === "set_point"
        ? order.status === "ordered" && order.value < 100 && !store.state.plants.ignoring[plantOf(order)]
        : order.status === "ordered" || (order.kind === "storage" && order.status === "not_followed")),
  );

/** Live, switching that no feed reports is taken as done. */
export const assumedOff = () =>
  store.state.orders.filter((order) => store.state.live && isSwitching(order) && order.status === "in_force");

export const statusOf = (order) => STATUSES[isNotFollowed(order) ? "not_followed" : order.status];

export function demand({ kind, value }) {
  if (kind === "set_point") return percent(value);
  if (kind === "storage") return `${value < 0 ? "discharge" : "charge"} ${megawatts(Math.abs(value))}`;
  return kind === "switch_off" ? "switch off" : "switch on";
}

const when = (time) => (day(time) === day(store.state.time) ? clock(time) : `${clock(time)} on ${day(time)}`);

export const origin = ({ by, issued }) => `by the ${by} at ${when(issued)}`;

/** The order against what is measured. */
export function discrepancy(order) {
  if (isSwitching(order))
    return `Ordered to ${demand(order)}, and still reported ${order.kind === "switch_off" ? "closed" : "open"}`;
  const plant = order.kind === "set_point" && store.grid.plants[plantOf(order)];
  const cap = plant ? ` (${megawatts((order.value / 100) * plant.capacity_mw)})` : "";
  return `Ordered to ${demand(order)}${cap}, and the meter reads ${megawatts(order.p_mw)}`;
}
