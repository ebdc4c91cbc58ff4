// Downloading a backup, and restoring one. The card belongs to the page, so either goes on while another view is open.

import { Refused, download, read, upload } from "./api.js";
import { ask } from "./ask.js";
import { button, card, count, fill, h, refill, setText, size } from "./dom.js";
import { DROPS_EDIT } from "./edited.js";
import { someOf } from "./lists.js";
import { faultLines } from "./refusal.js";
import { onRig, store } from "./store.js";
import { showDone } from "./undo.js";

const ABOUT = "One zip file with the config and every sequence. It holds no token and no password.";
const REPLACES =
  "It replaces the config. The token stays, and so do other sequences. Undo brings back all that is replaced.";
const UNKNOWN = "The controller did not answer. If the restore went through, the history shows it.";
const FILE_KEPT_FOR = 60000;
const CHECK_TIMEOUT = 120000; // the first look unpacks the start of every sequence
const INDEX_BYTES = 2 ** 21 + 2 ** 17; // the end of an archive, which lists its files

const state = h("p.facts");
const bar = h("progress", { max: 1, "aria-label": "Backup" });
const cancel = button("Cancel", () => running.abort());
const progress = h("div.title.transfer", { hidden: true }, h("div", state, bar), cancel);
const gaps = h("div.trouble");
const outcome = h("div.trouble", { role: "status" });
const chooser = h("input", { type: "file", accept: ".zip,application/zip", hidden: true, onchange: restoreChosen });
const actions = h("div.row", button("Download backup", save), button("Restore a backup…", () => chooser.click()));
let running = null;

function showShare(verb, share, bytes) {
  bar.value = share;
  setText(state, `${verb} ${Math.floor(share * 100)} % of ${size(bytes)}`);
}

/** One at a time, with the progress in the buttons' place. */
async function transfer(work) {
  const opener = document.activeElement;
  running = new AbortController();
  fill(outcome);
  bar.removeAttribute("value");
  setText(state, "Starting…");
  [actions.hidden, progress.hidden, cancel.disabled] = [true, false, false];
  cancel.focus({ preventScroll: true });
  try {
    fill(outcome, await work(running.signal));
  } catch (error) {
    fill(outcome, running.signal.aborted ? h("p", "Cancelled. Nothing was changed.") : faultLines(error));
  }
  const hadFocus = [cancel, document.body].includes(document.activeElement);
  [actions.hidden, progress.hidden, running] = [false, true, null];
  if (hadFocus) opener.focus({ preventScroll: true });
}

const remarks = (sentences) => sentences.map((sentence) => h("p.remark", sentence));

/** Shows what a backup would not hold, and gives the sequences among that. */
async function check() {
  const { lacks, notes } = await read("api/backup/contents", CHECK_TIMEOUT);
  refill(gaps, [lacks, notes], () => [
    lacks.length > 0 && h("div.remark", h("p", "A backup would lack:"), someOf(lacks, 3)),
    remarks(notes),
  ]);
  return lacks;
}

function save() {
  transfer(async (signal) => {
    const lacks = await check();
    signal.throwIfAborted();
    const question = ["The backup will lack these", someOf(lacks, Infinity), { yes: "Download the rest" }];
    if (lacks.length && !(await ask(...question))) return null;
    const { file, name } = await download("api/backup", (share, bytes) => showShare("Received", share, bytes), signal);
    const address = URL.createObjectURL(file);
    h("a", { href: address, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(address), FILE_KEPT_FOR);
    return h("p", `${name} (${size(file.size)}) is in your downloads.`);
  });
}

function restoreChosen() {
  const [file] = chooser.files;
  chooser.value = "";
  if (file) transfer((signal) => restore(file, signal));
}

/** Gives whether the library would change, or null if the restore is not wanted. */
async function askToRestore(file, signal) {
  setText(state, "Comparing it with the library…");
  const route = `api/backup/preview?size=${file.size}`;
  const { replaced, added } = await upload(route, file.slice(-INDEX_BYTES), () => {}, signal);
  const body = [
    h("p", REPLACES),
    store.status?.config.edited && h("p", DROPS_EDIT),
    replaced.length > 0 && [h("p", `It replaces ${count(replaced.length, "sequence")}:`), someOf(replaced, Infinity)],
    added.length > 0 && h("p", `It adds ${count(added.length, "sequence")}.`),
  ];
  return (await ask(`Restore ${file.name}?`, body, { yes: "Restore" })) ? replaced.length + added.length > 0 : null;
}

async function restore(file, signal) {
  const changesLibrary = await askToRestore(file, signal);
  if (changesLibrary === null) return null;
  // The service says the same, but a browser shows its answer only after sending the whole file.
  const { room_bytes: room } = await read("api/library");
  if (file.size > room) {
    throw new Refused(0, { error: `It has ${size(file.size)}, and the card has room for ${size(room)}.` });
  }
  const showProgress = (share) => {
    if (share < 1) return showShare("Sent", share, file.size);
    cancel.disabled = true; // too late
    bar.removeAttribute("value");
    setText(state, "Checking every sequence…");
  };
  const answer = await upload("api/backup", file, showProgress, signal).catch((error) => {
    throw cancel.disabled && !(error instanceof Refused) ? new Refused(0, { error: UNKNOWN }) : error;
  });
  const done = answer.undo == null ? "The restore changed nothing." : "The backup is restored.";
  showDone(done, answer, { libraryChanges: Number(changesLibrary), onUndone: () => fill(outcome) });
  const restored = `${file.name} is restored, with ${count(answer.sequences, "sequence")}.`;
  return [h("p", restored), remarks(answer.notes)];
}

addEventListener("beforeunload", (event) => running && event.preventDefault());

const element = card("Backup", null, h("p.hint", ABOUT), gaps, actions, chooser, progress, outcome);

export function backupCard(signal) {
  onRig(() => check().catch(() => {}), signal);
  return element;
}
