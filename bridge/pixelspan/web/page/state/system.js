// Restarting the service, and going back in the config's history.

import { count } from "../format.js";
import { change, checkToken, ifLost, isLost } from "./api.js";
import { DROPS_EDIT, readPlan, showDone } from "./changing.js";
import { hasUnsavedChanges } from "./config.js";
import { unfinishedUploads } from "./library.js";
import { ask, forget, sleep, tell, toast } from "./messages.js";
import { refresh } from "./status.js";
import { store, update } from "./store.js";

const MOVES_DASHBOARD = "This takes back a change to the dashboard's own settings, so its address may change.";
const UNANSWERED = "No answer came. If the restore went through, it will be at the top of this list.";
const APPLIES_FILE = "The config file has been edited on the controller, and the restart applies that.";
const LATE_AFTER = 120000;
const UPTIME_ERROR = 0.2; // seconds; it is reported in tenths

export function effectsOfRestart() {
  const uploads = unfinishedUploads().length;
  const isBroken = store.status?.problems.some(({ code }) => code === "config_broken");
  return [
    "The lights go dark until it is back, which can take a minute on a small Pi.",
    store.status?.config.edited && !isBroken && APPLIES_FILE,
    hasUnsavedChanges() && "Your changes under Config are not saved, so they are not applied. They stay on this page.",
    uploads > 0 && `It interrupts ${count(uploads, "upload")}, which this page will send again afterwards.`,
    store.transfer && "It cuts off the backup that is on its way.",
  ];
}

export async function restart() {
  if (!(await ask("Restart Pixelspan?", effectsOfRestart(), { yes: "Restart" }))) return;
  await throughRestart("restart", "Pixelspan has restarted.", () => change("POST", "api/restart"));
}

/**
 * Sends a request that ends the service, and waits for the next one. Resolves to whether there is one.
 * @param {string} place @param {string} done @param {() => Promise<unknown>} request
 */
export async function throughRestart(place, done, request) {
  forget(place);
  const [uptime, start] = [store.status?.uptime ?? 0, performance.now()];
  // A new process reports less than the old one could have by the time that it was asked.
  const hasRestarted = () => store.status.uptime < uptime + (store.askedAt - start) / 1000 - UPTIME_ERROR;
  try {
    await checkToken();
    update({ restart: "asked" });
    await request();
  } catch (error) {
    if (!isLost(error)) {
      await refresh();
      update({ restart: null });
      tell(place, { error });
      return false;
    }
    update({ restart: "unanswered" }); // such as when another tab has just asked for the same
  }
  const answeredAt = performance.now();
  while (store.stale || store.askedAt < answeredAt || !(hasRestarted() || store.restart === "unanswered")) {
    if (store.restart === "asked" && performance.now() - start > LATE_AFTER) update({ restart: "late" });
    await sleep(100);
  }
  update({ restart: null });
  if (hasRestarted()) toast(done);
  else tell(place, { text: "It answers again, and has not restarted." });
  return hasRestarted();
}

/** Goes back to before the entry of this number. @param {number} number @param {Json[]} history */
export async function goBack(number, history) {
  const { tag, edited } = store.status.config; // before the question, so that a change made meanwhile is not lost
  forget(`history ${number}`);
  try {
    const plan = await readPlan(number);
    const undone = history.filter((entry) => entry.number >= number).flatMap((entry) => entry.changes);
    const risks = [
      undone.some((line) => /^\[web\] (port|hosts?|enabled) /.test(line)) && MOVES_DASHBOARD,
      edited && plan.config && DROPS_EDIT,
      ...plan.effects,
    ];
    if (risks.some(Boolean) && !(await ask(`Go back to before change ${number}?`, risks, { yes: "Restore" }))) return;
    const answer = await change("POST", `api/config/history/${number}/restore`, undefined, edited ? null : tag);
    const unchanged = plan.config ? "That config runs already." : "The library has not changed.";
    const libraryChanges = Number(plan.brought_back.length + plan.removed.length > 0);
    const text = answer.undo == null ? unchanged : `Back to before change ${number}.`;
    await showDone(text, answer, { takeFocus: true, libraryChanges, ranBefore: tag });
  } catch (error) {
    await refresh();
    tell(`history ${number}`, { error: ifLost(error, UNANSWERED) });
  }
}
