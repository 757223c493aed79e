// The set-points that the twin proposes for a notice from now, under the reason for each.
// Live, the orders that no meter has confirmed stay here too: somebody has yet to act on them.

import { decide, stage } from "./commands.js";
import { button, byId, h, render } from "./dom.js";
import { demand, isNotFollowed, origin, setPointsOf, statusOf } from "./orders.js";
import { branchNamed, can, offers, store } from "./store.js";
import { doubtAt } from "./verdict.js";
import { clockIn, counted, megawatts, number, signed, under } from "./words.js";

const DECISIONS = { ordered: "ordered", overruled: "overruled" };
const HEADINGS = {
  not_followed: "Not followed. These orders stand, and are for you to pass on:",
  ordered: "Ordered, and not confirmed by a meter:",
  proposed: "Proposed, and not ordered:",
};

const undecided = (decision) => store.state.proposals.some((proposal) => proposal.decision !== decision);

export const acceptAll = () =>
  undecided("ordered") &&
  decide(
    "accept",
    names((each) => each.decision !== "ordered"),
  );

export const rejectAll = () =>
  undecided("overruled") &&
  decide(
    "reject",
    names((each) => each.decision !== "overruled"),
  );

export const tryAll = () =>
  undecided("ordered") && stage({ type: "accept", plants: names((each) => each.decision !== "ordered") });

/** Only the plants on show: an order for "all" would also undo the levels that were set by hand. */
function names(wanted) {
  return store.state.proposals.filter(wanted).map((proposal) => proposal.plant);
}

/** A recording shows the changes that take effect at its next step, whenever they were ordered. */
const minutesAhead = () => (offers("act") ? store.state.notice_minutes : store.state.step_minutes);

const inDoubt = () => offers("act") && doubtAt(store.state.outlook.lead_minutes.indexOf(minutesAhead()));

export function renderProposals() {
  const { proposals, automatic } = store.state;
  const total = proposals.reduce((sum, proposal) => sum + proposal.change_mw, 0);
  const groups = Map.groupBy(proposals, reason);
  const standing = Map.groupBy(outstanding(), (order) => (isNotFollowed(order) ? "not_followed" : order.status));
  const orders = (status) => headed(HEADINGS[status], standing.get(status)?.map(orderRow));
  const calm =
    automatic === false
      ? "The twin proposes no change. Orders in force stay until you change them."
      : "No set-point changes.";
  render(
    byId("proposals"),
    h(
      "div.bar",
      { key: "bar" },
      h("h2", {}, title()),
      proposals.length > 0 && h("span.muted", {}, `${counted(proposals.length, "plant")}, ${signed(total)} MW`),
    ),
    proposals.length + standing.size > 0
      ? h(
          "ul.scroll.roving",
          {},
          orders("not_followed"),
          [...groups].map(([why, members]) => headed(why, members.map(row))),
          ["proposed", "ordered"].map(orders),
        )
      : h("p.empty", {}, calm, inDoubt() && " The outlook for that step is unknown."),
    offers("act") && buttons(),
  );
}

function title() {
  if (offers("act")) return `Proposed for ${clockIn(minutesAhead())}`;
  return store.state.live ? "Open orders" : `Ordered for ${clockIn(minutesAhead())}`;
}

const headed = (why, rows) => rows && [h("li.reason", { key: why }, why), rows];

/** The order, or the proposal, that a live twin keeps for this row. */
const orderOf = ({ plant, to_percent: level }) =>
  setPointsOf(plant).findLast((order) => order.value === level && !order.holds);

function outstanding() {
  const { live, orders, proposals } = store.state;
  const listed = proposals.map(orderOf);
  return orders.filter((each) => live && !listed.includes(each) && (each.status in HEADINGS || isNotFollowed(each)));
}

const statusLine = (order) => order && h("span.detail.order", {}, `${statusOf(order)} ${origin(order)}`);

const orderRow = (order) =>
  h(
    "li.proposal",
    { key: `order ${order.id}` },
    h("span.name", { title: order.name }, order.name),
    h("b.figure", {}, demand(order)),
    order.p_mw != null && h("span.figure.muted", {}, `now ${megawatts(order.p_mw)}`),
    h("span.detail.order", {}, `${order.status === "proposed" ? "Proposed" : "Ordered"} ${origin(order)}`),
  );

function reason({ from_percent: from, to_percent: to, branch, outage }) {
  if (to > from && inDoubt()) return "A release, although the outlook is unknown";
  if (branch === null) return to > from ? "No overload calls for the cut" : "By the operator";
  if (to < from && store.state.branches.really_overloaded[branchNamed(branch)])
    return `To relieve ${branch}, which is really overloaded`;
  return to < from ? `To relieve ${branch} ${under(outage)}` : `${branch} has room again`;
}

function row(proposal) {
  const { plant, decision } = proposal;
  const choice = (label, type, made) =>
    button(label, () => decision === made || decide(type, [plant]), {
      enabled: can("act"),
      "aria-pressed": String(decision === made),
      "aria-label": `${type} for ${plant}`,
      title: type,
    });
  return h(
    "li.proposal",
    { key: `plant ${plant}` },
    h("span.name", { title: plant }, plant),
    h("span.figure", {}, `${number(proposal.from_percent)} → `, h("b", {}, `${number(proposal.to_percent)}\u00a0%`)),
    h("span.figure.muted", { title: DECISIONS[decision] }, `${signed(proposal.change_mw)}\u00a0MW`),
    offers("act") && h("span.segments.small", {}, choice("✓", "accept", "ordered"), choice("✕", "reject", "overruled")),
    statusLine(orderOf(proposal)),
  );
}

function buttons() {
  const { proposals } = store.state;
  const open = can("act") && undecided("ordered");
  const waiting = proposals.some((proposal) => proposal.decision === "open");
  return h(
    "div.foot",
    { key: "foot" },
    button("Accept all", acceptAll, {
      id: "accept",
      enabled: open,
      class: waiting ? "primary" : null,
      title: "Key: A",
    }),
    button("Try first", tryAll, { id: "try", enabled: open, title: "Key: T" }),
    button("Reject all", rejectAll, { id: "reject", enabled: can("act") && undecided("overruled"), title: "Key: R" }),
    proposals.length > 0 && !undecided("ordered") && h("span.muted", { id: "decided" }, DECISIONS.ordered),
  );
}
