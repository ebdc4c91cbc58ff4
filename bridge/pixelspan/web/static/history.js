// The config's history: each change, and a way back to before it.

import { change, explain, isLost, poll, read } from "./api.js";
import { ask } from "./ask.js";
import { Pager, button, card, fill, h, refill, setText } from "./dom.js";
import { DROPS_EDIT } from "./edited.js";
import { describePlan, readPlan } from "./going_back.js";
import { changeList } from "./lists.js";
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
  library: "Changed in the library",
  restore: "Restored from the history",
  backup: "Restored from a backup",
};
const HINT = "Restore goes back to the config and the sequences as they were before that change, and can itself be undone.";
const MOVES_DASHBOARD = "This takes back a change to the dashboard's own settings, so its address may change.";
const NO_ANSWER = "No answer came. If the restore went through, it will be at the top of this list.";
const POLL_INTERVAL = 5000;

export function historyCard(signal) {
  let entries = [];
  let isRestoring = false;
  const list = h("div.list");
  const warning = h("p.fault");
  const pager = new Pager(5, draw, kept("history"));

  async function isMeant(entry, isEdited, plan) {
    const undone = entries.filter((each) => each.number >= entry.number).flatMap((each) => each.changes);
    const risks = [
      undone.some((line) => /^\[web\] (port|hosts?|enabled) /.test(line)) && MOVES_DASHBOARD,
      isEdited && plan.config && DROPS_EDIT,
    ].filter(Boolean);
    const body = [...risks.map((risk) => h("p", risk)), ...describePlan(plan)];
    return !body.length || ask(`Go back to before change ${entry.number}?`, body, { yes: "Restore" });
  }

  async function restore(entry, trouble, event) {
    const { tag, edited } = store.status.config; // before the question, so that a change made meanwhile is not lost
    // The list moves down after a restore, so the second tap of a double tap would hit another entry.
    if (isRestoring || event.detail > 1) return;
    isRestoring = true;
    fill(trouble);
    try {
      const plan = await readPlan(entry.number);
      if (!(await isMeant(entry, edited, plan))) return (isRestoring = false);
      const answer = await change("POST", `api/config/history/${entry.number}/restore`, undefined, !edited && tag);
      const unchanged = plan.config ? "That config runs already." : "The library has not changed.";
      const message = answer.undo == null ? unchanged : `Back to before change ${entry.number}.`;
      const libraryChanges = Number(plan.brought_back.length + plan.removed.length > 0);
      await showDone(message, answer, { takeFocus: true, libraryChanges });
    } catch (error) {
      fill(trouble, isLost(error) ? h("p.fault", NO_ANSWER) : faultLines(error));
    }
    isRestoring = false;
  }

  function row(entry) {
    const trouble = h("div.trouble", { role: "alert" });
    const back = button("Restore", (event) => restore(entry, trouble, event));
    back.ariaLabel = `Restore the config from before change ${entry.number}`;
    const source = Object.hasOwn(SOURCES, entry.source) ? SOURCES[entry.source] : entry.source;
    const heading = h("div", h("h3", source), h("p.facts", `Change ${entry.number} · `, moment(entry.time)));
    const changes = changeList(entry.changes, { unlisted: entry.more_changes });
    return h("div.item.change", h("div.title", heading, back), changes, trouble);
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
  const loadInTurn = () => (reading = reading.then(load));
  onRig(loadInTurn, signal);
  poll(loadInTurn, POLL_INTERVAL, signal); // a change to the library alone shows nowhere in the status
  return card("Config history", null, hint, warning, list, pager.element);
}
