// The Config view: one of two editors, and saving. It outlives a visit to another view, so that edits are not lost.
//
// The editors show the file. Whether that is what runs, and when to read it again, is the store's to say.

import { change, explain, isLost, readConfig, savedMessage } from "./api.js";
import { ask } from "./ask.js";
import { button, count, fill, h, refill, segments, setText } from "./dom.js";
import { FormEditor } from "./form.js";
import { someOf } from "./lists.js";
import { confirmLockout, lockout } from "./lockout.js";
import { changeOrAsk, notesOf } from "./risks.js";
import { refresh, store } from "./store.js";
import { TextEditor } from "./toml.js";
import { awaitOnUndo, hideDone, showDone } from "./undo.js";

const MOST_FAULTS_LISTED = 50;
const MOST_MERGES = 3;
const NOT_RUNNING = "This is the edited file, and not what runs. Saving applies all of it.";
const NO_ANSWER = "No answer came, so your changes may or may not be saved. This page will say when it can tell.";
const NOT_ARRIVED = "No answer came, and the controller does not have all your changes so far. Save again.";

const editors = { form: new FormEditor(onEdit), toml: new TextEditor(onEdit) };
/** The ETag of the file that each editor shows. */
const tags = new Map();
let editor = editors.form;
let isSaving = false;
let isUnanswered = false;
let isUnreadable = false;
let lastSeen;

const [holder, running, notices] = [
  h("div"),
  h("div.problems", { role: "status" }),
  h("div.problems", { role: "alert" }),
];
const tab = document.querySelector('nav [href="#config"]');
const state = button("", () => editor.review(), "link.state");
const undo = button("Undo", () => thenFocus(() => editor.undo()));
undo.ariaLabel = "Undo the last edit";
const discard = button("Discard", () => inTurn(() => thenFocus(confirmDiscard)));
const shifts = h("p.hint.shifts");
const saveBar = h("div.savebar", { hidden: true }, shifts, state, undo, discard, button("Save", onSave, "primary"));
const modes = segments({ form: "Form", toml: "TOML" }, "form", (mode) => {
  inTurn(async () => editors[mode] !== editor && (await confirmDiscard()) && switchTo(mode));
  return false;
});
const element = h("div.config", h("div.head", h("h2", "Config"), modes), running, notices, holder, saveBar);

/** `#config/strip/NAME` opens that entry. Back to such an address returns to the place that was left instead. */
export function configView(signal, list, name) {
  const isNewVisit = !history.state?.visit || !tags.has(editor);
  inTurn(async () => {
    await load();
    if (name !== undefined && isNewVisit && !signal.aborted) await openEntry(list, name);
  });
  lastSeen = store.status && seen();
  return { element, update };
}

const seen = () => ({ rig: store.rig, edited: store.status.config.edited });

function update({ config }) {
  refill(running, config.edited, (edited) => edited && notice(NOT_RUNNING, null, "warning"));
  if (store.stale) return;
  if (lastSeen?.rig !== store.rig || lastSeen.edited !== config.edited) inTurn(() => load());
  lastSeen = seen();
}

let work = Promise.resolve();

/** One at a time, so that the file is never read again under a save or a question. */
function inTurn(task) {
  work = work.then(task).catch(reportError).then(showState);
}

awaitOnUndo(() => work); // by then the store has changed, and `update` has put the reading in turn

export const hasUnsavedChanges = () => editor.changes.length > 0;
const notice = (text, action, tone = "error") => h(`div.problem.${tone}`, h("span.mark", "!"), h("p", text), action);

function onEdit() {
  hideDone(); // its Undo is for the last save, and would be taken for this edit's
  showState();
}

function showState() {
  const changes = editor.changes.length;
  saveBar.hidden = !changes && !isSaving;
  holder.inert = saveBar.inert = isSaving;
  tab.classList.toggle("unsaved", changes > 0);
  tab.ariaDescription = changes ? "Has changes that are not saved" : null;
  undo.hidden = !editor.canUndo;
  const [shift = "", ...more] = editor.shifts ?? [];
  setText(shifts, more.length ? `${shift} So too on ${count(more.length, "other output")}.` : shift);
  shifts.hidden = !shift;
  state.disabled = !editor.review;
  const unsaved = editor.review ? count(changes, "change") : "Not saved";
  setText(state, isSaving ? "Saving…" : isUnanswered ? "No answer" : unsaved);
}

/** The save bar goes when nothing is left to save, and the focus must not go with it. */
async function thenFocus(act) {
  await act();
  showState();
  if ([document.body, ...saveBar.querySelectorAll(saveBar.hidden ? "*" : "[hidden]")].includes(document.activeElement))
    editor.focus();
}

function showFaults(faults) {
  const show = (fault) => button("Show", () => editor.reveal(fault));
  fill(
    notices,
    faults.slice(0, MOST_FAULTS_LISTED).map((fault) => notice(fault.message, show(fault))),
  );
  showState();
  editor.reveal(faults[0]);
}

function showError(error) {
  if (error.faults?.length) {
    editor.mark(error.faults);
    return showFaults(error.faults);
  }
  fill(notices, notice(explain(error)));
  scrollTo(0, 0);
}

async function switchTo(mode) {
  editor = editors[mode];
  modes.press(mode);
  fill(holder);
  fill(notices);
  await load();
}

async function confirmDiscard() {
  if (!hasUnsavedChanges()) return true;
  if (!(await ask("Discard your changes?", someOf(editor.changes), { discard: "Discard" }, "Keep editing")))
    return false;
  editor.discard();
  forgetSave();
  return true;
}

async function openEntry(list, name) {
  if (editor !== editors.form && !isUnreadable && (await confirmDiscard())) await switchTo("form");
  if (editor !== editors.form || !tags.has(editor) || editor.open(list, name)) return;
  fill(notices, notice(`The config has no ${list} named “${name}”.`, null, "warning"));
}

const describeBroken = ({ faults }) =>
  `Your changes wait here until the file on the controller is mended. It has a fault: ${faults[0].message}`;

/** Reads the file into the editor, which keeps what was typed. False if it could not be read. */
async function load({ isFresh = false } = {}) {
  let config;
  try {
    config = await readConfig(editor === editors.form);
  } catch (error) {
    // A file that is not TOML has no form. Typed work waits in the form until the file is mended.
    if (error.status === 422 && !hasUnsavedChanges()) await switchTo("toml");
    isUnreadable = true;
    if (error.status === 422 && editor === editors.toml) showError(error);
    else if (error.status === 401) fill(notices, notice(explain(error), button("Enter the token", unlockAndLoad)));
    else if (!isUnanswered) fill(notices, notice(error.faults?.length ? describeBroken(error) : explain(error)));
    return false;
  }
  if (isUnreadable && editor === editors.form) fill(notices);
  isUnreadable = false;
  const wasChanged = hasUnsavedChanges();
  if (isFresh || tags.get(editor) !== config.tag) editor.follow(config.content);
  tags.set(editor, config.tag);
  if (editor.element.parentNode !== holder) fill(holder, editor.element);
  if (isUnanswered && hasUnsavedChanges()) fill(notices, notice(NOT_ARRIVED, null, "warning"));
  else if (isUnanswered && wasChanged) await showFoundSaved();
  else if (isUnanswered) forgetSave();
  return true;
}

async function unlockAndLoad() {
  try {
    await change("POST", "api/token/check");
  } catch {
    return; // the notice stays, with its button
  }
  fill(notices);
  inTurn(() => load());
}

function forgetSave() {
  isUnanswered = false;
  fill(notices);
}

/** The file holds the changes, though no answer said so. */
async function showFoundSaved() {
  forgetSave();
  await refresh();
  const isRunning = !store.stale && store.status.config.tag === tags.get(editor);
  showDone(isRunning ? "Saved and applied. The history under System can undo it." : "The file has your changes.", {});
}

function onSave() {
  if (isSaving) return;
  isSaving = true;
  showState();
  inTurn(() => thenFocus(() => save().finally(() => (isSaving = false))));
}

async function save() {
  for (let merges = 0; ; merges++) {
    if (!(await settleClashes())) return;
    if (!hasUnsavedChanges()) return merges ? showFoundSaved() : undefined;
    if (editor.doubts.length) return stopAt(showFaults, editor.doubts);
    const move = lockout(...editor.webTables);
    if (move && !(await confirmLockout(move))) return;
    let answer;
    try {
      isUnanswered = false;
      answer = await changeOrAsk(editor.method, "api/config", editor.body, tags.get(editor));
    } catch (error) {
      if (error.status === 412 && merges < MOST_MERGES) {
        if (await load()) continue;
        return scrollTo(0, 0); // to the reason why the file cannot be read
      }
      return isLost(error) ? findOut() : stopAt(showError, error);
    }
    return answer && showSaved(answer, move, merges > 0);
  }
}

/** The editor is woken first, so that the field at fault can take the focus. */
function stopAt(show, cause) {
  isSaving = false;
  showState();
  show(cause);
}

async function findOut() {
  isUnanswered = true;
  fill(notices, notice(NO_ANSWER, null, "warning"));
  await load();
  if (isUnanswered) scrollTo(0, 0);
}

/** False if the save is not to go on. */
async function settleClashes() {
  const texts = new Set(editor.clashes.map(({ text }) => text).filter(Boolean));
  if (!texts.size) return true;
  const lines = someOf([...texts]);
  const answer = await ask("The config was changed somewhere else", lines, { theirs: "Use theirs", mine: "Save mine" });
  if (!answer) return false;
  if (answer === "theirs") for (const clash of editor.clashes) clash.giveWay();
  editor.clashes = [];
  editor.draw();
  return answer === "mine";
}

async function showSaved(answer, move, wasMerged) {
  editor.commit();
  tags.set(editor, answer.tag);
  fill(notices);
  if (move) {
    const link = move.address && [" ", h("a", { href: `${move.address}#config` }, move.address)];
    fill(notices, notice([`${savedMessage(answer.saved)} ${move.outcome}`, link], null, "info"));
    return scrollTo(0, 0);
  }
  await load({ isFresh: true });
  showDone(savedMessage(answer.saved) + notesOf(answer) + (wasMerged ? " A change made elsewhere is kept too." : ""), answer);
}

addEventListener("beforeunload", (event) => hasUnsavedChanges() && event.preventDefault());
