// Reading the config file into one of two editors, and saving it. Edits outlive a visit to another view.

import { count } from "../format.js";
import { explain, isLost, readConfig } from "./api.js";
import { changeOrAsk, closeNotice, describeSave, showDone } from "./changing.js";
import { lockout } from "./draft/lockout.js";
import { FormEditor } from "./form.js";
import { ask, forget, tell } from "./messages.js";
import { refresh } from "./status.js";
import { redraw, store } from "./store.js";
import { TextEditor } from "./text.js";

const MOST_MERGES = 3;
const { config } = store;
config.editor = new FormEditor();
/** @type {Promise<unknown>} */
let work = Promise.resolve();

/** One at a time, so that the file is never read again under a save or a question. @param {() => unknown} task */
export function inTurn(task) {
  work = work.then(task).catch(reportError).then(redraw);
  return work;
}

export const hasUnsavedChanges = () => config.editor.changes.length > 0;

/** Follows every edit. The notice goes, since its Undo is for the last save and would be taken for this edit's. */
export function noteEdit() {
  config.edits++;
  if (!hasUnsavedChanges()) config.editor.mark([]);
  closeNotice();
}

/** A message above the editor, until the next edit or visit. @param {Json} message */
const tellAbove = (message) => tell("config", message, () => `${config.edits} ${store.route.visit}`);

/** Reads the file into the editor, which keeps what was typed. False if it could not be read. */
export async function load({ isFresh = false } = {}) {
  const { editor } = config;
  const wasChanged = hasUnsavedChanges();
  try {
    const response = await readConfig(editor.route);
    const [content, tag] = [await response.text(), response.headers.get("ETag")];
    if (isFresh || editor.tag !== tag) editor.follow(content);
    editor.tag = tag;
    config.readError = null;
  } catch (error) {
    // A file that is not TOML has no form. Typed work waits in the form until the file is mended.
    if (error.status !== 422 || hasUnsavedChanges()) config.readError = error;
    else if (await switchTo("toml")) showFaults(error.faults);
    return false;
  }
  if (config.lostSave) config.lostSave = hasUnsavedChanges() ? "incomplete" : null;
  else return true;
  if (wasChanged && !config.lostSave) await showFoundSaved();
  return true;
}

/** @param {Fault[]} faults */
function showFaults(faults) {
  config.isSaving = false; // so that the field at fault can take the focus
  config.editor.mark(faults);
  config.editor.reveal(config.editor.faults[0]);
}

/** False if the user keeps their changes instead, or the file cannot be read. @param {string} mode */
export async function switchTo(mode) {
  if (!(await confirmDiscard())) return false;
  config.editor = mode === "form" ? new FormEditor() : new TextEditor();
  return load();
}

export async function confirmDiscard() {
  const { editor } = config;
  if (!hasUnsavedChanges()) return true;
  if (!(await ask("Discard your changes?", [editor.changes], { discard: "Discard" }, "Keep editing"))) return false;
  editor.discard();
  config.lostSave = null;
  config.edits++;
  return true;
}

/** @param {string} list @param {string} name */
export async function openEntry(list, name) {
  if (config.editor instanceof TextEditor && !config.editor.faults.length) await switchTo("form");
  if (!(config.editor instanceof FormEditor && config.editor.tag)) return;
  const entry = config.editor.entryNamed(list, name);
  if (entry) await config.editor.show(entry, "start");
  else tellAbove({ text: `The config has no ${list} named “${name}”.`, tone: "warning" });
}

export function save() {
  config.isSaving = true;
  forget("config");
  return inTurn(async () => {
    await mergeAndSave().catch(showFailure);
    config.isSaving = false;
  });
}

async function mergeAndSave() {
  const { editor } = config;
  for (let merges = 0; await settleClashes(); merges++) {
    if (!hasUnsavedChanges()) return merges > 0 && showFoundSaved();
    if (editor instanceof FormEditor && editor.doubts.length) {
      config.isSaving = false;
      editor.showsDoubts = true;
      return editor.reveal(editor.doubts[0]);
    }
    const move = lockout(...(await editor.webTables()));
    if (move && !(await ask(move.title, [move.warning], { yes: "Save anyway" }))) return;
    const ranBefore = store.status?.config.tag;
    config.lostSave = null;
    try {
      const answer = await changeOrAsk(editor.method, "api/config", editor.body, editor.tag);
      return answer && showSaved(answer, move, merges > 0, ranBefore);
    } catch (error) {
      if (error.status !== 412 || merges === MOST_MERGES) throw error;
      if (!(await load())) return scrollTo(0, 0); // to the reason why the file cannot be read
    }
  }
}

/** @param {import("./api.js").Refused} error */
async function showFailure(error) {
  if (error.faults?.length) return showFaults(error.faults);
  if (isLost(error)) {
    config.lostSave = "unknown";
    redraw();
    await load();
    if (!config.lostSave) return;
  } else tellAbove({ text: explain(error), tone: "error" });
  scrollTo(0, 0);
}

/** False if the save is not to go on. */
async function settleClashes() {
  const { editor } = config;
  if (editor instanceof TextEditor) await editor.merge();
  const texts = [...new Set(editor.clashes.map(({ text }) => text).filter(Boolean))];
  if (!texts.length) return true;
  const answers = { theirs: "Use theirs", mine: "Save mine" };
  const answer = await ask("The config was changed somewhere else", [texts], answers);
  if (answer === "theirs") for (const clash of editor.clashes) clash.giveWay();
  if (answer) editor.clashes = [];
  return answer === "mine";
}

/** The file holds the changes, though no answer said so. */
async function showFoundSaved() {
  await refresh();
  const isRunning = !store.stale && store.status.config.tag === config.editor.tag;
  showDone(isRunning ? "Saved and applied. The history under System can undo it." : "The file has your changes.", {});
}

/** @param {Changed} answer @param {Json} move @param {boolean} wasMerged @param {string} ranBefore */
async function showSaved(answer, move, wasMerged, ranBefore) {
  const { editor } = config;
  const [first, ...rest] = editor.changes;
  const text = describeSave(rest.length ? `${first}, and ${count(rest.length, "more change")}` : first, answer);
  editor.commit();
  editor.tag = answer.tag;
  if (move) {
    tellAbove({ text: `${text} ${move.outcome}`, tone: "info", address: move.address });
    return scrollTo(0, 0);
  }
  await load({ isFresh: true });
  // This is not awaited: it waits for the next reading of the file, which waits for its turn.
  showDone(text + (wasMerged ? " A change made elsewhere is kept too." : ""), answer, { ranBefore });
}

addEventListener("beforeunload", (event) => hasUnsavedChanges() && event.preventDefault());
