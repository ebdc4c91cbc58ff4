// xLights' show for all Pis.

import { button, card, changeList, fileButton, fold, list, progress, refusal } from "../../components/controls.js";
import { secondFileHint, sideEffects } from "../../components/show.js";
import { count, joined, listed, namesOf } from "../../format.js";
import { h } from "../../render.js";
import { applyToAll, choose, plannedPis, takeFiles } from "../../state/peers/show.js";
import { once, store, update } from "../../state/store.js";

/** @typedef {import("../../state/peers/peers.js").Pi} Pi */
/** @typedef {import("../../state/peers/show.js").SharedShow} SharedShow */

const HINT = "Choose or drop xlights_networks.xml and xlights_rgbeffects.xml. You see each Pi’s changes first.";
const AWAY = "It is away. It takes the show when it is back, unless that would move something else.";
const NO_PINS = "It has no config yet, so its ports will light nothing until you choose their pins on its own page.";

/** @param {Pi[]} members */
export function showCard(members) {
  const shared = store.sharedShow;
  const isBusy = store.busy.has("shared show");
  const props = { multiple: true, accept: ".xml,.xbkp", isOff: isBusy };
  const chooser = fileButton("Choose the show’s files…", (files) => once("shared show", () => takeFiles(files)), props);
  return card(
    "xLights show",
    null,
    h("p.hint", HINT),
    h("div.row", chooser),
    shared?.strays.length > 0 && h("p.remark", `${listed(shared.strays, 2)}: not one of those two files.`),
    secondFileHint(shared?.files),
    shared?.show && plan(shared, members, isBusy),
    isBusy && progress("Working on the show"),
    shared?.error && h("div.trouble", refusal(shared.error)),
    shared?.refusals?.length > 0 && list(shared.refusals, 10, "fault"),
  );
}

/** @param {SharedShow} shared @param {Pi[]} members @param {boolean} isBusy */
function plan(shared, members, isBusy) {
  const chosen = new Set(Object.values(shared.choices));
  const spare = namesOf(shared.controllers).filter((name) => !chosen.has(name));
  const planned = plannedPis(shared);
  const label = planned ? `Apply to ${count(planned.length, "Pi")}` : "Apply";
  const isOff = isBusy || !planned?.length;
  const apply = button(label, () => once("shared show", applyToAll), { kind: "primary", isOff });
  return [
    h(
      "div.list",
      members.map((pi) => planRow(pi, shared, members)),
    ),
    spare.length > 0 && h("p.hint", `No Pi is given to ${listed(spare, 5)}.`),
    h(
      "div.row",
      button("Cancel", () => update({ sharedShow: null })),
      apply,
    ),
  ];
}

/** @param {Pi} pi @param {SharedShow} shared @param {Pi[]} members */
function planRow(pi, { controllers, choices, previews }, members) {
  const controller = choices[pi.id] ?? "";
  const options = controllers.map(({ name, address }) => h("option", { value: name }, joined(name, address)));
  const onchange = (/** @type {any} */ { target }) => choose(pi.id, target.value);
  const twins = members.filter((other) => controller && other !== pi && choices[other.id] === controller);
  return h(
    "div.item.change",
    { key: pi.id, "data-name": pi.name },
    h(
      "label.field",
      pi.name,
      h("select", { value: controller, onchange }, h("option", { value: "" }, "Leave as it is"), options),
    ),
    twins.length > 0 && h("p.remark", `${listed(namesOf(twins), 2)} would show the same.`),
    controller && pi.setup === "empty" && h("p.remark", NO_PINS),
    controller && (previews[pi.id] ? outcomeOf(pi, previews[pi.id]) : h("p.facts", "Asking it…")),
  );
}

/** @param {Pi} pi @param {Json} preview */
function outcomeOf({ id }, { error, is_away: isAway, changes, more_changes: unlisted, risks, notes, pixels, strips }) {
  if (error) return isAway ? h("p.remark", AWAY) : h("p.fault", error);
  return [
    h("p.facts", joined(`${count(pixels, "pixel")} in ${count(strips, "strip")}`, !changes.length && "no change")),
    changeList(`changes ${id}`, changes, unlisted),
    sideEffects(risks),
    notes.length > 0 && fold({ key: `notes ${id}` }, count(notes.length, "note"), list(notes)),
  ];
}
