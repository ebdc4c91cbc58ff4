// Changing the config or the library: the question before, the notice after, and its Undo.

import { count, countFiles } from "../format.js";
import { change, complain, explain, isLost, read } from "./api.js";
import { ask, forget, tell, toast } from "./messages.js";
import { catchUp, refresh } from "./status.js";
import { goTo, store, update } from "./store.js";

export const DROPS_EDIT = "The config file has been edited on the controller and not applied. This replaces that edit.";
const CHANGED_SINCE =
  "The config has changed again, so this was not undone. The history under System has each version.";
const MAYBE_UNDONE = "The config has changed, most likely by your first Undo. The history under System shows how.";
const UNDO_UNANSWERED = "No answer came, so it may or may not be undone. The history under System shows which.";
const UNDONE_TO_FILE = "Undone. The file is as it was before, and now runs, with any edit that was waiting in it.";
const FIX_TOO_LATE = "The config has just changed, so the fix was not applied. Look at it again.";
const FIX_UNANSWERED = "No answer from the controller. If the fix was applied, the history under System has it.";
const REVERTS =
  "The config that runs is written over the broken file, and what was changed in that file is lost. Its grids get their maps back too.";
const MOST_NOTES = 2;

/**
 * As `change`, with a question first if it would move something that it does not name. Null if the user says no.
 * @param {string} method @param {string} route @param {unknown} [body] @param {string} [tag]
 */
export async function changeOrAsk(method, route, body, tag, label = "Save anyway") {
  try {
    return await change(method, route, body, tag);
  } catch (error) {
    if (!error.answer?.risks) throw error;
    if (!(await ask("This also moves something else", [error.answer.risks], { yes: label }))) return null;
    return { ...(await change(method, `${route}?accept=1`, body, tag)), notes: [] };
  }
}

/** With what the service wrote out to keep props in place. @param {string} what @param {Changed} answer */
export function describeSave(what, { saved, notes = [] }) {
  const done = saved ? "Saved and applied." : "Applied. There is no config file to save to.";
  const more = notes.length > MOST_NOTES ? ["The history under System lists the rest."] : [];
  return [done, `${what}.`, ...notes.slice(0, MOST_NOTES), ...more].join(" ");
}

let notices = 0;

/** It also stops one that is about to show. */
export function closeNotice() {
  notices++;
  update({ notice: null });
}

/**
 * Says that a change is done, once the page shows it. `libraryChanges` counts the history's entries in which it moved
 * sequences; if there are more by the time of the Undo, that asks first. `ranBefore` is the tag of the config before.
 * @param {string} text @param {Changed} answer
 * @param {{ takeFocus?: boolean, libraryChanges?: number, ranBefore?: string, afterUndo?: () => unknown }} options
 */
export async function showDone(
  text,
  answer,
  { takeFocus = false, libraryChanges = 0, ranBefore = "", afterUndo } = {},
) {
  closeNotice();
  const id = notices;
  await catchUp();
  if (id !== notices) return;
  const undoHere = answer.undo == null ? null : undoing(answer, libraryChanges, ranBefore);
  const undo = undoHere && (() => undoHere().finally(afterUndo));
  update({ notice: { id, text, undo } });
  if (takeFocus) await goTo("#done"); // not its button, which a second press of Enter would work
}

/** @param {Changed} answer @param {number} libraryChanges @param {string} ranBefore */
function undoing({ undo: entry, tag }, libraryChanges, ranBefore) {
  let wasLost = false;
  return async () => {
    const { notice } = store;
    /** @param {string} text */
    const show = (text, undo = notice.undo) =>
      (store.notice ?? notice) === notice && update({ notice: { id: notice.id, text, undo } });
    notice.isBusy = true;
    try {
      const plan = await readPlan(entry);
      const isMore = plan.effects.length > 0 && (plan.library_changes > libraryChanges || plan.notes.length > 0);
      if (isMore && !(await ask("Undo?", plan.effects, { yes: "Undo" }))) return;
      const undone = await change("POST", `api/config/history/${entry}/restore`, undefined, tag);
      await catchUp();
      show(describeUndo(plan, !ranBefore || undone.tag === ranBefore), null);
    } catch (error) {
      // After a lost answer, the change that is in the way may be that very undo.
      if (error.status === 412) show(wasLost ? MAYBE_UNDONE : CHANGED_SINCE, null);
      else show(isLost(error) ? UNDO_UNANSWERED : firstFault("It cannot be undone.", error));
      wasLost ||= isLost(error);
    } finally {
      notice.isBusy = false;
    }
  };
}

/** @param {string} lead @param {import("./api.js").Refused} error */
const firstFault = (lead, error) => (error.faults?.length ? `${lead} ${error.faults[0].message}` : explain(error));

/** @param {Json} plan @param {boolean} isAsItRan */
function describeUndo({ notes, config, library_changes: libraryChanges }, isAsItRan) {
  if (notes.length) return notes.length > 1 ? "Undone, but for the files that are no longer kept." : notes[0];
  if (!config) return "Undone. The library is as it was before.";
  if (!isAsItRan) return UNDONE_TO_FILE;
  return `Undone. The config ${libraryChanges ? "and the library are as they were" : "is as it was"} before.`;
}

/** What going back to before an entry of the history would do. Its `effects` name the files that it concerns. */
export async function readPlan(/** @type {number} */ entry) {
  const plan = await read(`api/config/history/${entry}`);
  const { brought_back: back, removed, notes } = plan;
  const effects = [
    ...(back.length ? [`This brings back the earlier version of ${countFiles(back)}:`, back] : []),
    ...(removed.length ? [`This takes ${countFiles(removed)} out of the library:`, removed] : []),
    ...(notes.length ? [notes] : []),
  ];
  return { ...plan, effects };
}

/** @param {Fix} fix @param {string} tag Of the config for which the fix was offered. */
export async function applyFix({ edits, changes }, tag) {
  try {
    const answer = await change("PATCH", "api/config", { edits }, tag);
    const unsaved = answer.saved ? "" : " There is no config file to save to.";
    await showDone(`The fix is applied: ${count(changes.length, "change")}.${unsaved}`, answer, { takeFocus: true });
  } catch (error) {
    await refresh();
    if (error.status === 412) toast(FIX_TOO_LATE, "error");
    else toast(isLost(error) ? FIX_UNANSWERED : firstFault("The fix was refused.", error), "error");
  }
}

export async function applyFile() {
  forget("file");
  try {
    const answer = await changeOrAsk("POST", "api/config/reload", undefined, undefined, "Apply anyway");
    if (answer) await showDone("The file is applied.", answer, { takeFocus: true });
  } catch (error) {
    await refresh();
    tell("file", firstFault("It was not applied:", error));
  }
}

export async function revertFile() {
  if (!(await ask("Go back to the last good config?", [REVERTS], { yes: "Go back" }))) return;
  try {
    await showDone("The file holds the last good config again.", await change("POST", "api/config/revert"));
  } catch (error) {
    complain(error);
  }
}
