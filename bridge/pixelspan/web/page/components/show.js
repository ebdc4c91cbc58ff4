// Asks for xLights' two show files and the controller, and says what they hold.

import { count, joined } from "../format.js";
import { h } from "../render.js";
import { previewShow, SHOW_FILES, takeShowFiles } from "../state/importing.js";
import { once, store } from "../state/store.js";
import { button, changeList, fileButton, list, progress, refusal } from "./controls.js";

const isBusy = () => store.busy.has("show");

/** Whether there is a preview that can be applied. */
export const isShowReady = () => Boolean(store.show.preview?.changes) && !isBusy();

/** The names of the show files that have not been chosen yet. @param {Record<string, Blob>} [files] */
const missingFrom = (files) => Object.entries(SHOW_FILES).flatMap(([part, { name }]) => (files?.[part] ? [] : [name]));

/** @param {Record<string, Blob>} [files] */
export function secondFileHint(files) {
  const missing = missingFrom(files);
  return missing.length === 1 && h("p.remark", `Now choose ${missing[0]} too.`);
}

/** @param {string[]} [risks] */
export const sideEffects = (risks) =>
  risks?.length > 0 && h("div.remark", h("p", "It also moves something else:"), list(risks));

/** @param {View} label @param {Json} options Of the route. */
export function showChooser(label, options, { kind = "", onChosen = () => {} } = {}) {
  /** @param {File[]} files */
  function take(files) {
    onChosen();
    return once("show", () => takeShowFiles(files, options));
  }
  return fileButton(label, take, { kind, multiple: true, accept: ".xml,.xbkp", isOff: isBusy() });
}

/** @param {Json} options Of the route. */
export function showPreview(options) {
  const { files, preview, error } = store.show;
  const missing = missingFrom(files);
  const { pixels, strips, ports, fixtures, notes, risks } = isShowReady() ? preview : /** @type {Json} */ ({});
  const dmx = fixtures ? `, and ${count(fixtures, "DMX model")}` : "";
  return h(
    "div.trouble",
    { role: "status" },
    store.show.strays.length > 0 && h("p.fault", `${store.show.strays.join(", ")}: not one of the two show files.`),
    missing.length === 2 && store.show.strays.length > 0 && h("p.remark", `Choose ${missing.join(" and ")}.`),
    secondFileHint(files),
    preview && controllerChoice(preview.controllers, options),
    isBusy() && progress("Reading the show"),
    notes && h("p", `${count(pixels, "pixel")} in ${count(strips, "strip")} on ${count(ports, "port")}${dmx}.`),
    sideEffects(risks),
    notes?.length > 0 && h("div.remark", h("p", "The import’s report:"), changeList("show notes", notes)),
    error && refusal(error),
  );
}

/** @param {Json[]} controllers @param {Json} options */
function controllerChoice(controllers, options) {
  const { controller } = store.show;
  const title = (/** @type {Json} */ { name, address, channels }) => joined(name, address, count(channels, "channel"));
  const choose = (/** @type {string} */ name) => once("show", () => previewShow(name, options));
  if (!controller) {
    return [
      h("p", "Which controller is this Pi?"),
      controllers.map((each) => button(title(each), () => choose(each.name))),
    ];
  }
  const choices = controllers.map((each) => h("option", { value: each.name }, title(each)));
  const props = { value: controller, onchange: (/** @type {any} */ { target }) => choose(target.value) };
  return h("label.field", "This Pi is the controller", h("select", props, choices));
}
