// The questions that need an answer before anything goes on.

import { AS_TYPED, button, fold, list, modal } from "../components/controls.js";
import { h } from "../render.js";
import { offerToken } from "../state/api.js";
import { store } from "../state/store.js";

const LOST_TOKEN =
  "Switch the Pi off, and put its card in a computer. Save a new token of 10 characters or more on its bootfs drive, " +
  "as pixelspan-token.txt, and start the Pi again. " +
  "With a shell on the Pi, or after an install from source, “sudo pixelspan token” prints it.";

/** @param {any} event */
const close = ({ target }, answer = "") => target.closest("dialog").close(answer);

export const dialogs = () => [store.questions.map(question), store.unlocking && tokenDialog(store.unlocking)];

/** @param {Prose[number]} part */
function paragraph(part) {
  if (typeof part === "function") return part();
  if (Array.isArray(part)) return list(part);
  return part && typeof part === "string" ? h("p", part) : part;
}

/** Enter in a box presses the main button. It would otherwise load the page anew, or do nothing. @param {any} event */
function answerOnEnter(event) {
  if (event.key !== "Enter" || event.isComposing || !event.target.matches("input")) return;
  event.preventDefault();
  event.target.form.querySelector("button.primary")?.click();
}

/** An answer waits until the required controls in the body are filled in. @param {typeof store.questions[0]} asked */
function question({ title, body, answers, cancel, settle }) {
  const buttons = Object.keys(answers).map((key, place, keys) => {
    const answer = (/** @type {any} */ event) => event.target.form.reportValidity() && close(event, key);
    return button(answers[key], answer, { kind: place === keys.length - 1 ? "primary" : "" });
  });
  const form = h(
    "form",
    { tabindex: -1, onkeydown: answerOnEnter },
    h("h2", title),
    body.map(paragraph),
    h("div.row.end", button(cancel, close), buttons),
  );
  return h(
    "dialog.ask",
    { key: title, "aria-label": title, onclose: ({ target }) => settle(target.returnValue) },
    form,
    modal,
  );
}

/** @param {typeof store.unlocking} unlocking */
function tokenDialog({ fault, resolve }) {
  /** @param {any} event */
  async function onsubmit(event) {
    event.preventDefault();
    if (await offerToken(event.target.elements.token.value.trim())) close(event);
  }
  const missing = store.status?.problems.find(({ code }) => code === "no_token");
  const form = missing
    ? h("form", h("h2", missing.headline), h("p", missing.detail), h("p", missing.action), button("Close", close))
    : h(
        "form",
        { onsubmit },
        h("h2", "Unlock changes"),
        h("p", "Enter the token that was chosen for this controller. This browser remembers it."),
        h("label.field", "Token", h("input", { name: "token", required: true, ...AS_TYPED })),
        h("p.fault", { role: "alert" }, fault),
        fold({ key: "lost token" }, "I do not have it", h("p.hint", LOST_TOKEN)),
        h("div.row.end", button("Cancel", close), h("button.primary", "Unlock")),
      );
  return h("dialog", { id: "unlock", onclose: () => resolve() }, form, modal);
}
