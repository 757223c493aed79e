// What the operator can do. A level or a switching goes into the draft, is tried at once, and is ordered on a second word.

import { request } from "./link.js";
import { can, store, update } from "./store.js";

export const SPEEDS = [1, 15, 30, 60, 120, 300, 900, 3600];
const NOTICE_MS = 8000;

let noticeTimer;
let queue = Promise.resolve();
let trying = false;
let ordering = false;
let seeking = false;

export function tell(notice) {
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => update({ notice: "" }), NOTICE_MS);
  update({ notice });
}

/** One after the other, as they were given. Resolves to whether the twin has taken it. */
function send(path, body) {
  queue = queue
    .then(() => request(path, body))
    .then(
      () => true,
      (error) => (tell(error.message), false),
    );
  return queue;
}

export const pace = (type, more) => can("pace") && send("api/pace", { type, ...more });

export const act = (action) => can("act") && send("api/actions", action);

/** Names the step, so that nobody accepts a proposal that they have not seen. */
export const decide = (type, plants) => act({ type, plants, at: store.state.time });

export const togglePause = () => pace(store.status.phase === "paused" ? "resume" : "pause");

export function changeSpeed(direction) {
  const now = store.status.speed;
  const speed = direction > 0 ? SPEEDS.find((each) => each > now) : SPEEDS.findLast((each) => each < now);
  if (speed) pace("speed", { speed });
}

const subject = (action) => (action.type === "accept" ? "proposal" : JSON.stringify([action.plants, action.branch]));

/** Replaces what the draft says about the same plant or branch. The same action again takes it back. */
export function stage(action) {
  const others = store.draft.filter((each) => subject(each) !== subject(action));
  const again = store.draft.some((each) => JSON.stringify(each) === JSON.stringify(action));
  if (can("what_if")) update({ draft: again ? others : [...others, action] });
}

export const discard = () => update({ draft: [], trial: null });

/** Plants with the same order go together, and count as one action. */
function merged(draft) {
  const actions = new Map();
  for (const action of draft) {
    const kind = JSON.stringify([action.type, action.level_percent, action.branch]);
    const plants = action.plants && [...(actions.get(kind)?.plants ?? []), ...action.plants];
    actions.set(kind, { ...action, plants });
  }
  return [...actions.values()];
}

export const trialIsFresh = () => store.trial?.draft === store.draft && store.trial.state === store.state;

/** Tries again whenever the draft or the twin has moved on. */
export async function refreshTrial() {
  if (trying || !store.draft.length || trialIsFresh() || !can("what_if")) return;
  const { draft, state } = store;
  trying = true;
  const result = await request("api/what-if", { actions: merged(draft) })
    .then((reply) => reply.json())
    .catch((error) => ({ error: error.message }));
  trying = false;
  update({ trial: { ...result, draft, state } });
}

/** The whole draft in one request, so that it takes effect together or not at all. A refused draft stays. */
export async function order() {
  if (ordering || !can("act") || !store.draft.length) return;
  const { draft, state } = store;
  const actions = merged(draft).map((action) => (action.type === "accept" ? { ...action, at: state.time } : action));
  ordering = true;
  const taken = await act({ actions });
  ordering = false;
  if (taken) update({ draft: store.draft.filter((action) => !draft.includes(action)), trial: null });
}

/** While a slider is dragged, only its latest position is fetched. */
export async function seek(step) {
  update({ wantedStep: Math.min(Math.max(step, 0), store.grid.recording.steps - 1) });
  if (seeking) return;
  seeking = true;
  try {
    while (store.state.step !== store.wantedStep)
      update({ state: await (await request(`api/steps/${store.wantedStep}`)).json() });
  } catch (error) {
    update({ wantedStep: store.state.step, playing: false });
    tell(error.message);
  } finally {
    seeking = false;
  }
}
