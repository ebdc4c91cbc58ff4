// The System view: what would otherwise take a shell.

import { button, card } from "../../components/controls.js";
import { h } from "../../render.js";
import { backupCard } from "./backup.js";
import { doctorCard } from "./doctor.js";
import { historyCard } from "./history.js";
import { logCard } from "./log.js";
import { machineCard } from "./machine.js";
import { namedCard } from "./named.js";
import { networkCard, trialCard } from "./network.js";
import { restartCard } from "./restart.js";
import { qlcplusCard, xlightsCard } from "./senders.js";
import { updateCard } from "./update.js";

// The cards that grow come last, so that nothing moves while it is being watched.
export const systemView = () =>
  h(
    "div.system",
    trialCard(),
    h(
      "div.row.links",
      h("a.back", { href: "#events" }, "What happened earlier ›"),
      h("a.back", { href: "#sheet" }, "Sheet to print ›"),
    ),
    machineCard(),
    backupCard(),
    updateCard(),
    restartCard(),
    networkCard(),
    xlightsCard(),
    qlcplusCard(),
    setupCard(),
    doctorCard(),
    namedCard(),
    historyCard(),
    logCard(),
  );

function setupCard() {
  const again = button("Set up again…", () => location.assign("#setup"));
  return card("Set-up", again, h("p.hint", "Asks for the hat or pin and the lights again, and writes a new config."));
}
