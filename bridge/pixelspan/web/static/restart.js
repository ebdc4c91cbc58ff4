// Restarting the service, and seeing it come back. The card belongs to the page, so it waits on in any view.

import { change } from "./api.js";
import { button, card, fill, h, toast } from "./dom.js";
import { faultLines } from "./refusal.js";
import { store, subscribe } from "./store.js";

const ABOUT = "Stops Pixelspan and starts it again. The Pi itself stays on.";
const DARK = "The lights go dark until it is back, which can take a minute on a small Pi.";
const APPLIES_EDIT = "The config file has been edited on the controller, and the restart applies that.";
const LATE = "It is not back yet. If the config moves the dashboard, open it there; or switch the Pi off and on.";
const LATE_AFTER = 120000;

const outcome = h("div.trouble", { role: "status" });
const restarter = button("Restart", restart, "danger");

/** Resolves when a process answers that is younger than the request. */
function comingBack(requestedAt) {
  const waiting = new AbortController();
  return new Promise((resolve) =>
    subscribe(({ status, stale, askedAt }) => {
      if (stale || askedAt < requestedAt || 1000 * status.uptime > performance.now() - requestedAt) return;
      waiting.abort();
      resolve();
    }, waiting.signal),
  );
}

async function restart() {
  const question = ["Restart Pixelspan?", DARK, store.status?.config.edited && APPLIES_EDIT].filter(Boolean);
  if (restarter.ariaDisabled || !confirm(question.join("\n\n"))) return;
  restarter.ariaDisabled = "true"; // `disabled` would drop the focus
  fill(outcome);
  try {
    await change("POST", "api/restart");
    fill(outcome, h("p", "Restarting…"), h("progress", { "aria-label": "Restart" }));
    const late = setTimeout(() => fill(outcome, h("p.fault", LATE)), LATE_AFTER);
    await comingBack(performance.now());
    clearTimeout(late);
    fill(outcome);
    toast("Pixelspan has restarted.");
  } catch (error) {
    fill(outcome, faultLines(error));
  }
  restarter.ariaDisabled = null;
}

export const restartCard = card("Restart", restarter, h("p.hint", ABOUT), outcome);
