// The System view: what would otherwise take a shell.

import { backupCard } from "./backup.js";
import { h } from "./dom.js";
import { historyCard } from "./history.js";
import { logCard } from "./log.js";
import { restartCard } from "./restart.js";

export function systemView(signal) {
  // The cards that grow come last, so that nothing moves while it is being watched.
  return { element: h("div.system", backupCard(signal), restartCard, historyCard(signal), logCard(signal)) };
}
