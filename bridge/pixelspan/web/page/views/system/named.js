// Configs that are kept under a name, each one tap away.

import { button, card, pill, typedField } from "../../components/controls.js";
import { outcome } from "../../components/outcome.js";
import { moment } from "../../components/times.js";
import { h } from "../../render.js";
import { read } from "../../state/api.js";
import { ask, configVersion } from "../../state/messages.js";
import { applyNamed, forgetNamed, keepAs } from "../../state/named.js";
import { watch } from "../../state/status.js";
import { once, store } from "../../state/store.js";

const HINT = "A name, such as a venue’s, keeps a config for good. Applying one leaves the sequences as they are.";

export function namedCard() {
  const { named = [] } = store.answers.named ?? {};
  return card(
    "Named configs",
    button("Name this one", () => askForName()),
    h("p.hint", HINT),
    h("div.list", named.map(namedRow)),
    outcome("named", "alert"),
    watch("named", `${store.rigNumber} ${configVersion()}`, 30000, () => read("api/config/named")),
  );
}

/** @param {number} [entry] Of the history. Without it, the config that runs. */
export async function askForName(entry) {
  delete store.typed["config name"];
  const box = () => typedField("Name", "config name", { required: true, maxlength: 200, pattern: ".*\\S.*" });
  const title = entry ? `Name the config from before change ${entry}` : "Name the config that runs";
  if (await ask(title, [box], { yes: "Keep" })) await keepAs(store.typed["config name"].trim(), entry);
}

/** @param {Json} entry */
function namedRow(entry) {
  const { number, name, time, running } = entry;
  const apply = () => once("named", () => applyNamed(entry));
  return h(
    "div.item.sequence",
    { key: number },
    h("div", h("p.name", name), h("p.facts", "Named ", moment(time))),
    running ? pill({ words: "Running", tone: "ok" }) : button("Apply", apply, { "aria-label": `Apply ${name}` }),
    button("Forget", () => forgetNamed(entry), { "aria-label": `Forget ${name}` }),
  );
}
