// The config's history: each change, and a way back to before it.

import { change, explain, read } from "./api.js";
import { Pager, button, card, fill, h, number, refill, setText } from "./dom.js";
import { faultLines } from "./refusal.js";
import { kept, onRig, store } from "./store.js";
import { moment } from "./times.js";
import { showDone } from "./undo.js";

const SOURCES = {
  api: "Saved through the API",
  dashboard: "Saved in the dashboard",
  xlights: "Uploaded from xLights",
  file: "Edited in the file",
  import: "Imported from xLights",
  restore: "Restored from the history",
  backup: "Restored from a backup",
};
const LINES_SHOWN = 3;
const HINT = "Restore goes back to the config as it was before that change, and can itself be undone.";
const MOVES_DASHBOARD = "This takes back a change to the dashboard's own settings, so its address may change.";
const DROPS_EDIT = "The config file has been edited on the controller and not applied. This replaces that edit.";

const lines = (changes) => h("ul", changes.map((line) => h("li", line)));

function describe({ changes, more_changes: unlisted }) {
  if (changes.length <= LINES_SHOWN + 1) return lines(changes);
  const rest = [...changes.slice(LINES_SHOWN), ...(unlisted ? [`and ${number(unlisted)} that are not listed`] : [])];
  const summary = h("summary", `${number(changes.length - LINES_SHOWN + unlisted)} more changes`);
  return [lines(changes.slice(0, LINES_SHOWN)), h("details.more", summary, lines(rest))];
}

export function historyCard(signal) {
  let entries = [];
  let isRestoring = false;
  const list = h("div.list");
  const warning = h("p.fault");
  const pager = new Pager(5, draw, kept("history"));

  function isMeant(entry) {
    const undone = entries.filter((each) => each.number >= entry.number).flatMap((each) => each.changes);
    const risks = [
      undone.some((line) => /^\[web\] (port|hosts?|enabled) /.test(line)) && MOVES_DASHBOARD,
      store.status.config.edited && DROPS_EDIT,
    ].filter(Boolean);
    return !risks.length || confirm(`${risks.join("\n\n")}\n\nRestore?`);
  }

  async function restore(entry, trouble, event) {
    // The list moves down after a restore, so the second tap of a double tap would hit another entry.
    if (isRestoring || event.detail > 1 || !isMeant(entry)) return;
    isRestoring = true;
    fill(trouble);
    try {
      const { tag, edited } = store.status.config;
      const answer = await change("POST", `api/config/history/${entry.number}/restore`, undefined, !edited && tag);
      const message = answer.undo == null ? "That config runs already." : `Back to before change ${entry.number}.`;
      await showDone(message, answer, { takeFocus: true });
    } catch (error) {
      fill(trouble, faultLines(error));
    }
    isRestoring = false;
  }

  function row(entry) {
    const trouble = h("div.trouble", { role: "alert" });
    const back = button("Restore", (event) => restore(entry, trouble, event));
    back.ariaLabel = `Restore the config from before change ${entry.number}`;
    const source = Object.hasOwn(SOURCES, entry.source) ? SOURCES[entry.source] : entry.source;
    const heading = h("div", h("h3", source), h("p.facts", `Change ${entry.number} · `, moment(entry.time)));
    return h("div.item.change", h("div.title", heading, back), describe(entry), trouble);
  }

  function draw() {
    refill(list, pager.page(entries), (page) =>
      page.length ? page.map(row) : h("p.empty", "The config has not been changed yet."),
    );
    hint.hidden = !entries.length;
  }

  let reading = Promise.resolve();
  async function load() {
    try {
      const answer = await read("api/config/history");
      entries = answer.history;
      setText(warning, answer.warning ?? "");
      draw();
    } catch (error) {
      setText(warning, `The history could not be read. ${explain(error)}`);
    }
  }

  const hint = h("p.hint", { hidden: true }, HINT);
  onRig(() => (reading = reading.then(load)), signal);
  return card("Config history", null, hint, warning, list, pager.element);
}
