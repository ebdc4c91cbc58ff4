// The steps that ask. Nothing is saved before the last of them, but the token.

import { button, fileButton, progress } from "../../components/controls.js";
import { outcome } from "../../components/outcome.js";
import { isShowReady, showChooser, showPreview } from "../../components/show.js";
import { h } from "../../render.js";
import { answer, attempt, claimWith, restoreFirst, saveWithFuse } from "../../state/setup.js";
import { store } from "../../state/store.js";
import { captioned, main, question, step } from "./parts.js";

const FUSES = [2, 3, 5, 7.5, 10, 15];
const TWO_FILES = "Choose both xlights_networks.xml and xlights_rgbeffects.xml, from your show folder";
const REPLACES = "A new set-up replaces the whole config. The history under System can bring this one back.";

/** The preview has no current limit, since the fuse is asked for after it. */
const showOptions = () => ({ wiring: store.setup.wiring, max_amps: "100000" });

/** Warns when there is a config, as when another phone has finished first, but not during this page's own save. */
const replaces = () => store.status.setup === "done" && !store.busy.has("setup") && h("p.remark", REPLACES);

export const claimStep = () =>
  step(
    "Welcome to Pixelspan",
    h(
      "p",
      "Choose a token, which is this controller’s password. Anyone on your network can look, but changes need it.",
    ),
    question("Token, of 10 characters or more", { minlength: 10, maxlength: 256 }, "Claim this controller", (token) =>
      attempt(() => claimWith(token)),
    ),
    h("p.hint", "Write it down. This browser remembers it, and any other will ask."),
  );

/** @param {Json} facts */
export function wiringStep({ board, wirings }) {
  const chosen = store.setup.wiring ?? wirings[0].name;
  const groups = [...new Set(wirings.map((/** @type {Json} */ each) => each.group))].map((label) => {
    const members = wirings.filter((/** @type {Json} */ each) => each.group === label);
    const option = (/** @type {Json} */ { name, title }) => h("option", { value: name }, title);
    return h("optgroup", { label }, members.map(option));
  });
  const onchange = (/** @type {any} */ { target }) => Object.assign(store.setup, { wiring: target.value });
  return step(
    board ? `This is a ${board}` : "This is not a Raspberry Pi",
    replaces(),
    h("label.field", "Which hat or pin are the lights on?", h("select", { value: chosen, onchange }, groups)),
    board && h("p.hint", "A hat is a board that plugs onto the Pi and has sockets for strips. With none, use pin 19."),
    main("Next", () => answer({ wiring: chosen }, "source")),
    button("It replaces one of my Pis", () => location.assign("#peers"), { kind: "link" }),
  );
}

export function sourceStep() {
  const { transfer } = store;
  const props = { kind: "way", isOff: Boolean(transfer) };
  /** @param {string} source @param {string} label @param {string} hint */
  const way = (source, label, hint) => button(captioned(label, hint), () => answer({ source }, source), props);
  const backup = captioned("Restore a backup", "A zip file from another card");
  return step(
    "What hangs on it?",
    way("pixels", "Say how many pixels", "The quickest way to light one strip"),
    showChooser(captioned("Read xLights’ show files", TWO_FILES), showOptions(), {
      kind: "way",
      onChosen: () => answer({ source: "show" }, "show"),
    }),
    way("upload", "Upload from xLights", "With its Upload Output button"),
    fileButton(backup, ([file]) => restoreFirst(file), { ...props, accept: ".zip,application/zip" }),
    outcome("backup", "status", transfer && [h("p.facts", transfer.words), progress("Backup", transfer.share)]),
  );
}

export const pixelsStep = () =>
  step(
    "How many pixels?",
    question("Pixels on the first wire", { type: "number", min: 1, inputmode: "numeric" }, "Next", (pixels) =>
      answer({ pixels: Number(pixels) }, "fuse"),
    ),
    h("p.hint", "A guess will do. The Test view can find the length later."),
  );

export function showStep() {
  const options = showOptions();
  return step(
    "xLights’ show files",
    showPreview(options),
    isShowReady() && main("Next", () => answer({}, "fuse")),
    showChooser("Choose files…", options),
  );
}

/** @param {Json} facts */
export const uploadStep = ({ visitor }) =>
  step(
    "Which computer runs xLights?",
    question("Its IP address", { otherwise: visitor, inputmode: "decimal" }, "Next", (address) =>
      answer({ address }, "fuse"),
    ),
    h("p.hint", `Only that computer may upload. The one that you are using now is ${visitor}.`),
  );

export function fuseStep() {
  const save = (/** @type {number | string} */ amps) => attempt(() => saveWithFuse(Number(amps)));
  const isOff = store.busy.has("setup");
  // The second tap of a double tap on Next would land on one of these.
  const fuses = FUSES.map((amps) =>
    button(`${amps} A`, ({ detail }) => detail > 1 || save(amps), { kind: "large", isOff }),
  );
  return step(
    "How large is the fuse?",
    replaces(),
    h("p", "Pictures are dimmed to keep each wire under it. If the power supply gives less, choose that instead."),
    h("div.fuses", fuses),
    question("Another size, in amps", { type: "number", min: 0.1, step: "any", takesFocus: false }, "Use this", save),
    h("p.hint", "The limit is an estimate, and no substitute for a fuse."),
  );
}
