// The one dialog, and what it may hold.

import { pace } from "./commands.js";
import { debriefContent, reportLink } from "./debrief.js";
import { button, byId, h, render } from "./dom.js";
import { shortcuts } from "./keys.js";
import { hasToken, useToken } from "./link.js";
import { store, update } from "./store.js";

const close = () => update({ dialog: null });
const closing = (label = "Close") => button(label, close, { id: "close" });

const DIALOGS = {
  debrief: () => ["Debrief", debriefContent(), [reportLink(), closing()]],
  synthetic: () => ["Synthetic data", store.status.synthetic.map((sentence) => h("p", {}, sentence)), closing()],
  keys: () => [
    "Keys",
    h(
      "dl.keys",
      {},
      shortcuts().map(({ label, does }) => [h("dt", {}, h("kbd", {}, label)), h("dd", {}, does)]),
    ),
    closing(),
  ],
  finish: () => [
    "End the shift?",
    h("p", {}, "The rehearsal stops at this step, and the debrief judges it up to here."),
    [
      closing("Carry on"),
      button("End the shift", () => (close(), pace("finish")), { id: "confirm", class: "primary" }),
    ],
  ],
  token: () => ["This console needs a token", tokenForm(), null],
};

function tokenForm() {
  const onsubmit = (event) => {
    event.preventDefault();
    useToken(byId("token").value);
  };
  return h(
    "form",
    { onsubmit },
    h(
      "p",
      {},
      hasToken() && h("b.warning", {}, "That token is wrong. "),
      "Enter the value of GRIDTWIN_CONSOLE_TOKEN. This tab keeps it until it is closed.",
    ),
    h(
      "div.tools",
      {},
      h("input", { id: "token", type: "password", required: "", pattern: "[ -~]+", "aria-label": "Token" }),
      h("button.primary", {}, "Connect"),
    ),
  );
}

export function renderDialog() {
  const dialog = byId("dialog");
  if (!store.dialog) {
    if (dialog.open) dialog.close();
    return render(dialog);
  }
  const [title, content, buttons] = DIALOGS[store.dialog]();
  render(dialog, h("h2", { id: "dialog-title" }, title), content, buttons && h("div.foot", { key: "foot" }, buttons));
  // After Escape, `close` comes only with the next frame. Keys that are pressed until then must not be lost.
  dialog.oncancel = () => store.dialog === "token" || close();
  dialog.onclose = () => dialog.open || (store.dialog === "token" ? update() : close());
  if (!dialog.open) dialog.showModal();
}
