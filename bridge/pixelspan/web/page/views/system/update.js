// Updates, and how the last one went.

import { button, card, fileButton, progress } from "../../components/controls.js";
import { outcome } from "../../components/outcome.js";
import { h } from "../../render.js";
import { watch } from "../../state/status.js";
import { store } from "../../state/store.js";
import { installUpdate, readUpdate, rollBack } from "../../state/updating.js";

export function updateCard() {
  if (!store.answers.machine?.packaged) return null;
  const { installed, previous, last } = store.answers.update ?? {};
  const isInstalling = last?.state === "installing";
  /** @type {typeof store.updating} */
  const ongoing = store.updating ?? (isInstalling && { words: last.message });
  const isOff = Boolean(ongoing || store.restart);
  const chooser = fileButton("Choose an update…", ([file]) => installUpdate(file), { isOff });
  const body = [
    h("p.hint", "An update is one signed file, whose name ends in .deb. Everything that you have stored is kept."),
    h("div.row", chooser, previous && button(`Go back to ${previous}`, () => rollBack(previous), { isOff })),
    ongoing && h("div", h("p.facts", ongoing.words), progress("Update", ongoing.share)),
    outcome("update", "status", !ongoing && last && h(last.state === "installed" ? "p" : "p.remark", last.message)),
    // Each answer costs the Pi a process, so it is asked for seldom.
    !store.updating && watch("update", `${store.rigNumber} ${isInstalling}`, isInstalling ? 4000 : 60000, readUpdate),
  ];
  return card("Update", installed && h("span.facts", `Version ${installed}`), body);
}
