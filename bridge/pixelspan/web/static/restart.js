// Restarting the service, and seeing it come back. The card belongs to the page, so it waits on in any view.

import { change, isLost } from "./api.js";
import { askFirst } from "./ask.js";
import { hasUnsavedChanges } from "./config.js";
import { button, card, fill, h, toast } from "./dom.js";
import { faultLines } from "./refusal.js";
import { store, subscribe } from "./store.js";

const ABOUT = "Stops Pixelspan and starts it again. The Pi itself stays on.";
const DARK = "The lights go dark until it is back, which can take a minute on a small Pi.";
const APPLIES_EDIT = "The config file has been edited on the controller, and the restart applies that.";
const LEAVES_UNSAVED = "Your changes under Config are not saved, so the restart does not apply them. They stay on this page.";
const NO_ANSWER = "No answer came, so it may or may not be restarting.";
const LATE = "It is not back yet. If the config moves the dashboard, open it there; or switch the Pi off and on.";
const LATE_AFTER = 120000;
const UPTIME_ERROR = 0.2; // seconds; it is reported in tenths

const outcome = h("div.trouble", { role: "status" });
const restarter = button("Restart", restart, "danger");

/** Gives a function that tells the least uptime that the process which runs now can report when asked at a later time. */
function leastUptime() {
  const [uptime, now] = [store.status?.uptime ?? 0, performance.now()];
  return (askedAt) => uptime + (askedAt - now) / 1000 - UPTIME_ERROR;
}

/** Waits for a fresh status that `isAwaited`, and tells whether a new process gave it. */
function nextAnswer(oldUptime, isAwaited) {
  const [from, waiting] = [performance.now(), new AbortController()];
  return new Promise((resolve) =>
    subscribe(({ status, stale, askedAt }) => {
      const isNew = status.uptime < oldUptime(askedAt);
      if (stale || askedAt < from || !isAwaited(isNew)) return;
      waiting.abort();
      resolve(isNew);
    }, waiting.signal),
  );
}

async function restart() {
  const effects = [DARK, store.status?.config.edited && APPLIES_EDIT, hasUnsavedChanges() && LEAVES_UNSAVED];
  if (restarter.ariaDisabled || !(await askFirst("Restart Pixelspan?", effects, "Restart"))) return;
  restarter.ariaDisabled = "true"; // `disabled` would drop the focus
  fill(outcome);
  const oldUptime = leastUptime();
  try {
    await change("POST", "api/restart");
    fill(outcome, h("p", "Restarting…"), h("progress", { "aria-label": "Restart" }));
    const late = setTimeout(() => fill(outcome, h("p.fault", LATE)), LATE_AFTER);
    await nextAnswer(oldUptime, (isNew) => isNew);
    clearTimeout(late);
    showBack();
  } catch (error) {
    if (!isLost(error)) fill(outcome, faultLines(error));
    else {
      // Such as when another tab has just asked for the same.
      fill(outcome, h("p.fault", NO_ANSWER));
      if (await nextAnswer(oldUptime, () => true)) showBack();
      else fill(outcome, h("p", "It answers again, and has not restarted."));
    }
  }
  restarter.ariaDisabled = null;
}

function showBack() {
  fill(outcome);
  toast("Pixelspan has restarted.");
}

export const restartCard = card("Restart", restarter, h("p.hint", ABOUT), outcome);
