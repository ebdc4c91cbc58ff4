// Downloading a backup, and restoring one. The card belongs to the page, so either goes on while another view is open.

import { Refused, download, read, upload } from "./api.js";
import { askFirst } from "./ask.js";
import { button, card, count, fill, h, setText, size } from "./dom.js";
import { DROPS_EDIT } from "./edited.js";
import { faultLines } from "./refusal.js";
import { store } from "./store.js";
import { showDone } from "./undo.js";

const ABOUT = "One zip file with the config and every sequence. It holds no token and no password.";
const REPLACES =
  "It replaces the config, and any sequence of the same name. Other sequences and the token stay. " +
  "The history can bring the config back, but not a replaced sequence.";
const UNKNOWN = "The controller did not answer. If the restore went through, the history shows it.";
const FILE_KEPT_FOR = 60000;

const state = h("p.facts");
const bar = h("progress", { max: 1, "aria-label": "Backup" });
const cancel = button("Cancel", () => running.abort());
const progress = h("div.title.transfer", { hidden: true }, h("div", state, bar), cancel);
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

function save() {
  transfer(async (signal) => {
    const { file, name } = await download("api/backup", (share, bytes) => showShare("Received", share, bytes), signal);
    const address = URL.createObjectURL(file);
    h("a", { href: address, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(address), FILE_KEPT_FOR);
    return h("p", `${name} (${size(file.size)}) is in your downloads.`);
  });
}

async function restoreChosen() {
  const [file] = chooser.files;
  chooser.value = "";
  const risks = [REPLACES, store.status?.config.edited && DROPS_EDIT];
  if (file && (await askFirst(`Restore ${file.name}?`, risks, "Restore"))) transfer((signal) => restore(file, signal));
}

async function restore(file, signal) {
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
  showDone("The backup's config is applied.", answer);
  const restored = `${file.name} is restored, with ${count(answer.sequences, "sequence")}.`;
  return [h("p", restored), answer.notes.map((note) => h("p.remark", note))];
}

addEventListener("beforeunload", (event) => running && event.preventDefault());

export const backupCard = card("Backup", null, h("p.hint", ABOUT), actions, chooser, progress, outcome);
