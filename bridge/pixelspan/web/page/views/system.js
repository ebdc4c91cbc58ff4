// The System view: what would otherwise take a shell.

import { button, card, changeList, fileButton, list, paged, progress, refusal } from "../components/controls.js";
import { moment } from "../components/times.js";
import { during, h } from "../render.js";
import { change, explain, hasToken, read, unlock } from "../state/api.js";
import { downloadBackup, readGaps, restoreBackup } from "../state/backup.js";
import { configVersion, told } from "../state/messages.js";
import { watch } from "../state/status.js";
import { once, store } from "../state/store.js";
import { goBack, restart } from "../state/system.js";

/** @type {Record<string, string>} */
const SOURCES = {
  api: "Saved through the API",
  dashboard: "Saved in the dashboard",
  xlights: "Uploaded from xLights",
  file: "Edited in the file",
  import: "Imported from xLights",
  library: "Changed in the library",
  restore: "Restored from the history",
  backup: "Restored from a backup",
};
const RESTORE_HINT =
  "Restore goes back to the config and the sequences as they were before that change, and can itself be undone.";
const LATE = "It is not back yet. If the config moves the dashboard, open it there; or switch the Pi off and on.";

// The cards that grow come last, so that nothing moves while it is being watched.
export const systemView = () => h("div.system", backupCard(), restartCard(), historyCard(), logCard());

/** @param {string[]} sentences */
const remarks = (sentences = []) => sentences.map((sentence) => h("p.remark", sentence));

/** The message at `place`, after whatever goes on there. @param {string} place @param {View} [ongoing] */
function outcome(place, role = "status", ongoing = null) {
  const { text, notes, error } = told(place) ?? {};
  return h("div.trouble", { role }, ongoing, text && h("p", text), remarks(notes), error && refusal(error));
}

function backupCard() {
  const { transfer } = store;
  const { lacks = [], notes } = store.answers.gaps ?? {};
  const isOff = Boolean(transfer);
  const chooser = fileButton("Restore a backup…", ([file]) => restoreBackup(file), {
    isOff,
    accept: ".zip,application/zip",
  });
  const cancel = button("Cancel", () => transfer.cancelling.abort(), { isOff: !transfer?.cancelling });
  const body = [
    h("p.hint", "One zip file with the config and every sequence. It holds no token and no password."),
    h(
      "div.trouble",
      lacks.length > 0 && h("div.remark", h("p", "A backup would lack:"), list(lacks, 3)),
      remarks(notes),
    ),
    h("div.row", button("Download backup", downloadBackup, { isOff }), chooser),
    transfer &&
      h("div.title.transfer", h("div", h("p.facts", transfer.words), progress("Backup", transfer.share)), cancel),
    outcome("backup"),
    during(`${store.rigNumber} ${store.changes}`, () => readGaps().catch(() => {})),
  ];
  return card("Backup", null, body);
}

function restartCard() {
  const ongoing = {
    asked: [h("p", "Restarting…"), progress("Restart")],
    late: h("p.fault", LATE),
    unanswered: h("p.fault", "No answer came, so it may or may not be restarting."),
  }[store.restart];
  const restarter = button("Restart", restart, { kind: "danger", isOff: Boolean(store.restart) });
  const hint = h("p.hint", "Stops Pixelspan and starts it again. The Pi itself stays on.");
  return card("Restart", restarter, hint, outcome("restart", "status", ongoing));
}

function historyCard() {
  const { history, warning } = store.answers.history ?? {};
  const [entries, pager] = paged("history", history ?? [], 5);
  const readHistory = () =>
    read("api/config/history").catch((error) => ({
      history,
      warning: `The history could not be read. ${explain(error)}`,
    }));
  const body = [
    history && (entries.length ? h("p.hint", RESTORE_HINT) : h("p.empty", "The config has not been changed yet.")),
    h("p.fault", warning),
    h("div.list", entries.map(historyRow)),
    pager,
    // A change to the library alone shows nowhere in the status, so this is asked for now and then as well.
    watch("history", `${store.rigNumber} ${configVersion()}`, 5000, readHistory),
  ];
  return card("Config history", null, body);
}

/** @param {Json} entry */
function historyRow({ number, source, time, changes, more_changes: unlisted }) {
  // The list moves down after a restore, so the second tap of a double tap would hit another entry.
  const restore = (/** @type {UIEvent} */ event) =>
    event.detail > 1 || once("history", () => goBack(number, store.answers.history.history));
  const back = button("Restore", restore, { "aria-label": `Restore the config from before change ${number}` });
  const heading = h("div", h("h3", SOURCES[source] ?? source), h("p.facts", `Change ${number} · `, moment(time)));
  const key = `history ${number}`;
  return h(
    "div.item.change",
    { key },
    h("div.title", heading, back),
    changeList(key, changes, unlisted),
    outcome(key, "alert"),
  );
}

/** Reading the log takes the token. */
function logCard() {
  const hint = h("p.hint", "Since Pixelspan last started, newest first.");
  const opener = button("Show the log", () => unlock().catch(() => {}));
  if (!hasToken()) return card("Log", opener, hint);
  const lines = [...(store.answers.log?.lines ?? [])].reverse().map(logLine);
  const reading = watch("log", "log", 2000, () => change("GET", "api/log"));
  return card("Log", null, hint, h("div.log", { role: "region", "aria-label": "Log", tabindex: 0 }, lines, reading));
}

/** @param {Json} line */
function logLine({ time, level, message }) {
  const tone = level === "warning" ? level : ["error", "critical"].includes(level) ? "error" : "";
  const facts = h("span.facts", moment(time, { seconds: true }), tone && ` · ${tone}`);
  return h(`p.line.${tone}`, { key: `${time} ${message}` }, facts, message);
}
