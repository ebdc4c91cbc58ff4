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

const outcome = h("div.trouble", { role: "status" });
const restarter = button("Restart", restart, "danger");

/** Waits for a fresh status that `isAwaited`, and tells whether the process that gave it started after `since`. */
function nextAnswer(since, isAwaited) {
  const [from, waiting] = [performance.now(), new AbortController()];
  return new Promise((resolve) =>
    subscribe(({ status, stale, askedAt }) => {
      const isNew = 1000 * status.uptime <= performance.now() - since;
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
  const lastHeard = store.askedAt;
  try {
    await change("POST", "api/restart");
    fill(outcome, h("p", "Restarting…"), h("progress", { "aria-label": "Restart" }));
    const late = setTimeout(() => fill(outcome, h("p.fault", LATE)), LATE_AFTER);
    await nextAnswer(performance.now(), (isNew) => isNew);
    clearTimeout(late);
    showBack();
  } catch (error) {
    if (!isLost(error)) fill(outcome, faultLines(error));
    else {
      // Such as when another tab has just asked for the same.
      fill(outcome, h("p.fault", NO_ANSWER));
      if (await nextAnswer(lastHeard, () => true)) showBack();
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
