// Configs that are kept under a name.

import { change, complain, ifLost } from "./api.js";
import { DROPS_EDIT, showDone } from "./changing.js";
import { ask, forget, tell, toast } from "./messages.js";
import { catchUp, refresh } from "./status.js";
import { store } from "./store.js";

const UNANSWERED = "No answer came. If it was applied, the history below has that.";

/** @param {string} name @param {number} [entry] Of the history. Without it, the config that runs. */
export async function keepAs(name, entry) {
  const isTaken = store.answers.named?.named.some(
    (/** @type {Json} */ each) => each.name.toLowerCase() === name.toLowerCase(),
  );
  const effect = "The config that has this name now is forgotten.";
  if (isTaken && !(await ask(`Replace “${name}”?`, [effect], { yes: "Replace" }))) return;
  try {
    await change("POST", "api/config/named", { name, entry, replace: Boolean(isTaken) });
    await catchUp();
    toast(`Kept as “${name}”.`);
  } catch (error) {
    complain(error);
  }
}

/** @param {Json} named */
export async function applyNamed({ number, name }) {
  const { tag, edited } = store.status.config;
  forget("named");
  if (edited && !(await ask(`Apply “${name}”?`, [DROPS_EDIT], { yes: "Apply" }))) return;
  try {
    const answer = await change("POST", `api/config/named/${number}/restore`, undefined, edited ? null : tag);
    const text =
      answer.undo == null
        ? "That config runs already."
        : [`“${name}” is applied.`, ...answer.notes.slice(0, 2)].join(" ");
    await showDone(text, answer, { takeFocus: true, ranBefore: tag });
  } catch (error) {
    await refresh();
    tell("named", { error: ifLost(error, UNANSWERED) });
  }
}

/** @param {Json} named */
export async function forgetNamed({ number, name }) {
  const effect = "This cannot be undone. The config that runs stays as it is.";
  if (!(await ask(`Forget “${name}”?`, [effect], { yes: "Forget" }))) return;
  await change("DELETE", `api/config/named/${number}`).then(catchUp, complain);
}
