// The question that lays all strips, or those that are ticked, end to end.

import { button, paged, segments, tickBox, typedField } from "../../components/controls.js";
import { count, PROTOCOLS } from "../../format.js";
import { h } from "../../render.js";
import { ask, toast } from "../../state/messages.js";
import { UNIVERSES } from "../../state/patch.js";
import { repatch } from "../../state/repatch.js";
import { store } from "../../state/store.js";

const WHAT_IT_DOES = "Lays the strips end to end, in the config’s order. Their other inputs and their sequences stay.";
const { typed } = store;

/** @param {number} unsaved How many changes wait in the editor. */
export function repatchButton(unsaved) {
  const open = () => (unsaved ? toast("Save or discard your changes first.") : askAndRepatch());
  return store.rig?.strips.length > 0 && button("Re-patch", open);
}

const usualProtocol = () => Object.keys(PROTOCOLS).find((key) => store.rig.strips[0].inputs[key]) ?? "sacn";
const protocol = () => typed["patch protocol"] ?? usualProtocol();
const isForSome = () => typed["patch strips"] === "some";
/** A grid is laid whole, so it stands in place of its strips. @returns {string[]} */
const allStrips = () => [...new Set(store.rig.strips.map(({ name, on_grid: grid }) => grid ?? name))];
const tickedStrips = () => allStrips().filter((name) => store.ticked.strips.includes(name));

/** @param {string} [fault] Why the last try was refused. @returns {Promise<unknown>} */
async function askAndRepatch(fault) {
  const { tag } = store.status.config;
  const body = [WHAT_IT_DOES, addressFields, stripChoice, fault && h("p.fault", { role: "alert" }, fault)];
  if (!(await ask("Re-patch the strips", body, { yes: "Re-patch" }))) return;
  if (isForSome() && !tickedStrips().length) return askAndRepatch("Tick at least one strip.");
  const keys = protocol() === "ddp" ? ["offset"] : ["universe", "channel", "size"];
  const given = keys.filter((key) => typed[`patch ${key}`]).map((key) => [key, Number(typed[`patch ${key}`])]);
  const request = {
    [protocol()]: Object.fromEntries(given),
    new_universes: Boolean(typed["patch new universes"]),
    ...(isForSome() && { strips: tickedStrips() }),
  };
  const refusal = await repatch(request, tag);
  return refusal && askAndRepatch(refusal);
}

function addressFields() {
  /** @param {string} label @param {string} key @param {Props} props */
  const box = (label, key, props) =>
    typedField(label, `patch ${key}`, { type: "number", inputmode: "numeric", ...props });
  const [min, max] = /** @type {Json} */ (UNIVERSES)[protocol()];
  const onchange = (/** @type {Json} */ { target }) =>
    Object.assign(typed, { "patch new universes": target.checked ? "yes" : "" });
  const fields =
    protocol() === "ddp"
      ? box("First offset", "offset", { min: 0, placeholder: "0" })
      : [
          h(
            "div.address",
            box("First universe", "universe", { min, max, required: true }),
            box("Channel", "channel", { min: 1, max: 512, placeholder: "1" }),
            box("Universe size", "size", { min: 1, max: 512, placeholder: "As now" }),
          ),
          h(
            "label.switch",
            h("input", { type: "checkbox", checked: Boolean(typed["patch new universes"]), onchange }),
            "Start each strip on a new universe",
          ),
        ];
  return [segments(PROTOCOLS, protocol(), (key) => Object.assign(typed, { "patch protocol": key })), fields];
}

function stripChoice() {
  const [names, pager] = paged("patch strips", allStrips(), 50);
  const labels = {
    all: "All strips",
    some: isForSome() ? `${count(tickedStrips().length, "strip")} ticked` : "Some of them",
  };
  return [
    segments(labels, isForSome() ? "some" : "all", (key) => Object.assign(typed, { "patch strips": key })),
    isForSome() && [
      h(
        "div.ticks",
        names.map((name) => tickBox("strips", name, name)),
      ),
      pager,
    ],
  ];
}
