// The notice that a change of the config is done. It stays, on every view, until it is closed or replaced.

import { change, explain, isLost } from "./api.js";
import { ask } from "./ask.js";
import { button, fill, h } from "./dom.js";
import { describePlan, readPlan } from "./going_back.js";
import { refresh, subscribe } from "./store.js";

const CHANGED_SINCE = "The config has changed again, so this was not undone. The history under System has each version.";
const NO_ANSWER = "No answer came, so it may or may not be undone. The history under System shows which.";
const MAYBE_UNDONE = "The config has changed, most likely by your first Undo. The history under System shows how.";
const UNDONE = "Undone. The config is as it was before.";
const UNDONE_TO_FILE = "Undone. The file is as it was before, and now runs, with any edit that was waiting in it.";
const UNDONE_IN_LIBRARY = "Undone. The library is as it was before.";
const UNDONE_IN_BOTH = "Undone. The config and the library are as they were before.";
const SOME_ARE_GONE = "Undone, but for the sequences that are no longer kept.";
const LATER_CHANGES = "The library has changed since then, and it goes back too.";
const SETTLING = 500; // the second tap of a double tap may land on Undo as it appears
const notice = document.getElementById("done");

// The page makes room for it, however many lines it has.
new ResizeObserver(() => {
  document.body.style.setProperty("--notice", `${notice.offsetHeight && notice.offsetHeight + 8}px`);
}).observe(notice);

/** The tags of the config that runs, and of the one before it. */
let lastTags = [];
subscribe(({ status }) => {
  if (status && status.config.tag !== lastTags[0]) lastTags = [status.config.tag, lastTags[0]];
});

function show(message, ...actions) {
  const hadFocus = notice.contains(document.activeElement);
  const close = button("✕", hideDone, "close");
  close.ariaLabel = "Close the notice";
  fill(notice, h("p", message), actions, close);
  if (hadFocus) close.focus();
}

export const hideDone = () => fill(notice);

let catchUp = () => {};

/** For the view that reads the config itself. Undo waits for `task`, so "Undone" never stands beside the old values. */
export const awaitOnUndo = (task) => (catchUp = task);

function describeUndo(plan, isAsItRan) {
  if (plan.notes.length) return plan.notes.length > 1 ? SOME_ARE_GONE : plan.notes[0];
  if (!plan.config) return UNDONE_IN_LIBRARY;
  if (!isAsItRan) return UNDONE_TO_FILE;
  return plan.library_changes ? UNDONE_IN_BOTH : UNDONE;
}

/**
 * Takes what `change` gave for a PUT, PATCH or restore, and resolves once the store shows the new config.
 * `takeFocus` is for a button that is about to go away. `libraryChanges` counts the history's entries in which this
 * change moved sequences; if there are more by the time of the Undo, it asks first.
 */
export function showDone(message, { undo, tag }, { takeFocus = false, libraryChanges = 0, onUndone } = {}) {
  const ranBefore = lastTags.find((other) => other !== tag);
  let wasLost = false;
  const undoButton = button("Undo", async () => {
    if (undoButton.ariaDisabled === "true") return;
    undoButton.ariaDisabled = true;
    try {
      const plan = await readPlan(undo);
      const effects = describePlan(plan);
      const isMore = effects.length > 0 && plan.library_changes > libraryChanges;
      const question = ["Undo?", [isMore && h("p", LATER_CHANGES), effects], { yes: "Undo" }];
      if ((isMore || plan.notes.length) && !(await ask(...question))) return (undoButton.ariaDisabled = false);
      const undone = await change("POST", `api/config/history/${undo}/restore`, undefined, tag);
      await refresh();
      await catchUp();
      await onUndone?.();
      const isReplaced = notice.hasChildNodes() && !undoButton.isConnected;
      if (!isReplaced) show(describeUndo(plan, undone.tag === ranBefore));
    } catch (error) {
      // After a lost answer, the change that is in the way may be that very undo.
      if (error.status === 412) show(wasLost ? MAYBE_UNDONE : CHANGED_SINCE);
      else if (isLost(error)) show(NO_ANSWER, undoButton);
      else show(error.faults?.length ? `It cannot be undone. ${error.faults[0].message}` : explain(error), undoButton);
      wasLost ||= isLost(error);
      refresh();
    }
    undoButton.ariaDisabled = false;
  });
  undoButton.style.pointerEvents = "none";
  setTimeout(() => (undoButton.style.pointerEvents = ""), SETTLING);
  show(message, undo != null && undoButton);
  if (takeFocus) notice.focus(); // not the button, which a second press of Enter would work
  return refresh();
}
