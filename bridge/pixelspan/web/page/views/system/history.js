// The config's history, and going back in it.

import { button, card, changeList, paged } from "../../components/controls.js";
import { outcome } from "../../components/outcome.js";
import { moment } from "../../components/times.js";
import { h } from "../../render.js";
import { explain, read } from "../../state/api.js";
import { configVersion } from "../../state/messages.js";
import { refresh, watch } from "../../state/status.js";
import { once, store } from "../../state/store.js";
import { goBack } from "../../state/system.js";
import { askForName } from "./named.js";

/** @type {Record<string, string>} */
const SOURCES = {
  api: "Saved through the API",
  dashboard: "Saved in the dashboard",
  xlights: "Uploaded from xLights",
  file: "Edited in the file",
  import: "Imported from xLights",
  setup: "Set up anew",
  library: "Changed in the library",
  restore: "Restored from the history",
  backup: "Restored from a backup",
};
const RESTORE_HINT =
  "Restore goes back to the config, the sequences and the maps as they were before that change, and can itself be undone.";

export function historyCard() {
  const { history, warning } = store.answers.history ?? {};
  const [entries, pager] = paged("history", history ?? [], 5);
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

async function readHistory() {
  const shown = store.answers.history?.history;
  try {
    const answer = await read("api/config/history");
    // A restore sends the status's tag, and would be refused while that is older than the list.
    if (answer.history[0]?.number !== shown?.[0]?.number) await refresh();
    return answer;
  } catch (error) {
    return { history: shown, warning: `The history could not be read. ${explain(error)}` };
  }
}

/** @param {Json} entry */
function historyRow({ number, source, time, changes, more_changes: unlisted, library_only: isLibrarys }) {
  // The list moves down after a restore, so the second tap of a double tap would hit another entry.
  const restore = (/** @type {UIEvent} */ event) =>
    event.detail > 1 || once("history", () => goBack(number, store.answers.history.history));
  const back = button("Restore", restore, { "aria-label": `Restore the config from before change ${number}` });
  const name = button("Name", () => askForName(number), {
    "aria-label": `Name the config that change ${number} replaced`,
  });
  const heading = h("div", h("h3", SOURCES[source] ?? source), h("p.facts", `Change ${number} · `, moment(time)));
  const key = `history ${number}`;
  return h(
    "div.item.change",
    { key },
    h("div.title", heading, !isLibrarys && name, back),
    changeList(key, changes, unlisted),
    outcome(key, "alert"),
  );
}
