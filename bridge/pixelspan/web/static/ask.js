// A question that needs an answer before anything goes on.

import { button, h } from "./dom.js";

/**
 * `answers` are labels by key, and the last is the main one. Resolves to a key, or to "" for Cancel and Escape.
 * An answer waits until the required controls in `body` are filled in.
 */
export function ask(title, body, answers, cancel = "Cancel") {
  const choices = Object.entries(answers).map(([key, label], place, all) =>
    button(label, () => form.reportValidity() && dialog.close(key), place === all.length - 1 ? "primary" : ""),
  );
  const form = h("form", h("h2", title), body, h("div.row.end", [button(cancel, () => dialog.close()), ...choices]));
  const dialog = h("dialog.ask", { "aria-label": title }, form);
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue);
    }),
  );
}

/** Whether to go on. `sentences` say what that would do, and any that is not text is left out. */
export async function askFirst(title, sentences, label) {
  const body = sentences.filter(Boolean).map((sentence) => h("p", sentence));
  return Boolean(await ask(title, body, { yes: label }));
}
