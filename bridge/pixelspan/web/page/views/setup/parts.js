// What the steps of the first run are made of.

import { AS_TYPED, button, typedAs } from "../../components/controls.js";
import { outcome } from "../../components/outcome.js";
import { problemList } from "../../components/problems.js";
import { during, h } from "../../render.js";
import { causesIn } from "../../state/status.js";
import { store } from "../../state/store.js";

/** @param {string} title @param {...View} body */
export const step = (title, ...body) =>
  h("section.card", { key: title }, h("h2", title), body, outcome("setup", "alert"));

/** @param {...string} starts Of their codes. */
export const problems = (...starts) =>
  problemList(causesIn(store.status).filter(({ code }) => starts.some((start) => code.startsWith(start))));

/** @param {View} label @param {Handler} onclick */
export const main = (label, onclick, isOff = false) =>
  button(label, onclick, { kind: "primary.large", isOff: isOff || store.busy.has("setup") });

/** A button's label, with a hint below it. @param {string} label @param {string} hint */
export const captioned = (label, hint) => [h("span", label), h("span.hint", hint)];

/**
 * A box and its button. `take` gets the text once it is valid.
 * @param {string} label @param {Props} props @param {string} action @param {(text: string) => unknown} take
 */
export function question(label, { otherwise, takesFocus = true, ...props }, action, take) {
  /** @param {any} event */
  function onsubmit(event) {
    event.preventDefault();
    return take(event.target.elements[0].value.trim());
  }
  const focus = takesFocus && during("focus", (_, field) => field.querySelector("input").focus());
  const box = h("input", { ...AS_TYPED, ...typedAs(label, otherwise), required: true, ...props });
  const submit = h(
    takesFocus ? "button.primary.large" : "button",
    { "aria-disabled": store.busy.has("setup") },
    action,
  );
  return h("form.stack", { onsubmit }, h("label.field", label, box, focus), submit);
}
