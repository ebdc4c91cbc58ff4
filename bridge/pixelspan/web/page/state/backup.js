// Downloading a backup, and restoring one. Either goes on while another view is open.

import { count, countFiles, size } from "../format.js";
import { download, ifLost, isLost, LONG_TIMEOUT, read, upload } from "./api.js";
import { DROPS_EDIT, showDone } from "./changing.js";
import { saveAs } from "./downloads.js";
import { checkRoom } from "./library.js";
import { ask, forget, tell } from "./messages.js";
import { keepAnswer, store, update } from "./store.js";

const REPLACES =
  "It replaces the config. The token stays, and so do other sequences and maps. Undo brings back all that is replaced.";
const UNANSWERED = "The controller did not answer. If the restore went through, the history shows it.";
const INDEX_BYTES = 2 ** 21 + 2 ** 17; // the end of an archive, which lists its files

/** @param {string} words @param {number} [share] */
const showProgress = (words, share) => update({ transfer: { ...store.transfer, words, share } });
/** @param {string} verb @param {number} share @param {number} bytes */
const showShare = (verb, share, bytes) => showProgress(`${verb} ${Math.floor(share * 100)} % of ${size(bytes)}`, share);

/** @param {(signal: AbortSignal) => Promise<{ text: string, notes?: string[] }>} work */
async function transfer(work) {
  const cancelling = new AbortController();
  forget("backup");
  update({ transfer: { words: "Starting…", cancelling } });
  try {
    tell("backup", await work(cancelling.signal));
  } catch (error) {
    if (cancelling.signal.aborted) tell("backup", { text: "Cancelled. Nothing was changed." });
    else if (store.restart && isLost(error)) tell("backup", { text: "The restart cut it off. Start it again." });
    else tell("backup", { error });
  }
  update({ transfer: null });
}

/** What a backup would not hold. The first look unpacks the start of every sequence. */
export async function readGaps() {
  const gaps = await read("api/backup/contents", LONG_TIMEOUT);
  keepAnswer("gaps", gaps);
  return gaps;
}

export const downloadBackup = () =>
  transfer(async (signal) => {
    const { lacks } = await readGaps();
    signal.throwIfAborted();
    if (lacks.length && !(await ask("The backup will lack these", [lacks], { yes: "Download the rest" }))) return null;
    const { file, name } = await download("api/backup", signal, (share, bytes) => showShare("Received", share, bytes));
    saveAs(file, name);
    return { text: `${name} (${size(file.size)}) is in your downloads.` };
  });

/** @param {File} file */
export const restoreBackup = (file, { asks = true } = {}) =>
  transfer(async (signal) => {
    showProgress("Comparing it with the library…");
    const { replaced, added } = await upload(`api/backup/preview?size=${file.size}`, file.slice(-INDEX_BYTES), signal);
    const body = [
      REPLACES,
      store.status?.config.edited && DROPS_EDIT,
      ...(replaced.length ? [`It replaces ${countFiles(replaced)}:`, replaced] : []),
      added.length > 0 && `It adds ${countFiles(added)}.`,
    ];
    if (asks && !(await ask(`Restore ${file.name}?`, body, { yes: "Restore" }))) return null;
    await checkRoom(file);
    const ranBefore = store.status?.config.tag;
    const answer = await sendBackup(file, signal);
    const done = answer.undo == null ? "The restore changed nothing." : "The backup is restored.";
    await showDone(done, answer, { libraryChanges: Number(replaced.length + added.length > 0), ranBefore });
    return { text: `${file.name} is restored, with ${count(answer.sequences, "sequence")}.`, notes: answer.notes };
  });

/** @param {File} file @param {AbortSignal} signal */
async function sendBackup(file, signal) {
  try {
    return await upload("api/backup", file, signal, (share) => {
      if (share < 1) showShare("Sent", share, file.size);
      else update({ transfer: { words: "Checking every sequence…", cancelling: null } }); // too late to cancel
    });
  } catch (error) {
    throw store.transfer.cancelling ? error : ifLost(error, UNANSWERED);
  }
}
