// Restarting Pixelspan, and rebooting or shutting down the Pi.

import { button, card, progress } from "../../components/controls.js";
import { outcome } from "../../components/outcome.js";
import { h } from "../../render.js";
import { reboot, shutDown } from "../../state/machine.js";
import { store } from "../../state/store.js";
import { restart } from "../../state/system.js";

const LATE = "It is not back yet. If the config moves the dashboard, open it there; or switch the Pi off and on.";

export function restartCard() {
  const ongoing = {
    asked: [h("p", "Restarting…"), progress("Restart")],
    late: h("p.fault", LATE),
    unanswered: h("p.fault", "No answer came, so it may or may not be restarting."),
  }[store.restart];
  const props = { kind: "danger", isOff: Boolean(store.restart) };
  const ofThePi = h(
    "div.row",
    button("Reboot the Pi", () => reboot(), props),
    button("Shut down", shutDown, props),
  );
  const hint = h("p.hint", "Restart stops Pixelspan and starts it again, while the Pi stays on.");
  return card(
    "Restart",
    button("Restart", restart, props),
    hint,
    store.answers.machine?.packaged && ofThePi,
    outcome("restart", "status", ongoing),
  );
}
