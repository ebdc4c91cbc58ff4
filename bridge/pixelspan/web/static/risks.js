// Changing the config, with a question first if that would move something that the change does not name.

import { change } from "./api.js";
import { ask } from "./ask.js";
import { someOf } from "./lists.js";

const MOST_NOTES = 2;

/**
 * As `change`, but resolves to null if the user thinks better of it.
 * @param {string} label  On the button that goes ahead all the same.
 */
export async function changeOrAsk(method, route, body, tag, label = "Save anyway") {
  try {
    return await change(method, route, body, tag);
  } catch (error) {
    if (!error.answer?.risks) throw error;
    if (!(await ask("This also moves something else", someOf(error.answer.risks), { yes: label }))) return null;
    return { ...(await change(method, `${route}?accept=1`, body, tag)), notes: [] };
  }
}

/**
 * What the service wrote out to keep props in place, to follow a sentence.
 * @param {{notes?: string[]}} answer
 */
export function notesOf({ notes = [] }) {
  const shown = notes.slice(0, MOST_NOTES).map((note) => ` ${note}`);
  return shown.join("") + (notes.length > MOST_NOTES ? " The history under System lists the rest." : "");
}
