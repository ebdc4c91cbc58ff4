// The looks: choose one with a tap, or make one.

import { button, card, fold, paged, pill, segments, tickBox, typedField } from "../../components/controls.js";
import { outcome } from "../../components/outcome.js";
import { listed } from "../../format.js";
import { h } from "../../render.js";
import { missingFrom } from "../../state/library.js";
import { setMaster } from "../../state/lights.js";
import { addLook, chosenLook, cssColour, describeLook, FIRST_COLOUR } from "../../state/looks.js";
import { named, once, store } from "../../state/store.js";

const WHAT_A_LOOK_IS = "The chosen look is what the strips show while nothing is sending. Fixtures never show it.";
const KINDS = { color: "Colour", playlist: "Sequences", capture: "From the desk" };

/** @param {Library} [library] */
export function looksCard(library) {
  const [looks, pager] = paged("looks", store.rig.looks, 12);
  const isHidden = chosenLook() && store.status.strips.every(({ state }) => state === "live");
  const none = looks.length > 0 && h("div.item.look", choice("", "None", "Each output does as “When data stops” says"));
  return card(
    "Looks",
    pager,
    h("p.hint", WHAT_A_LOOK_IS, isHidden && " A sender or a song has every strip now."),
    h(
      "div.list",
      none,
      looks.map((look) => lookRow(look, library)),
    ),
    fold({ key: "new look" }, "New look", maker(library)),
  );
}

/** Playlists have no colour of their own, so each gets one by its place. @param {string} name */
export function swatchOf(name) {
  const look = named(store.rig.looks, name);
  if (!look) return "var(--edge)";
  if (look.color) return cssColour(look);
  const hue = 210 + 137 * store.rig.looks.filter(({ color }) => !color).indexOf(look);
  return `repeating-linear-gradient(120deg, hsl(${hue} 70% 45%) 0 5px, hsl(${hue} 80% 70%) 5px 10px)`;
}

/** @param {string} name @param {string} title @param {string} facts @param {View} [fault] */
function choice(name, title, facts, fault) {
  const isChosen = name === chosenLook();
  const label = [
    h("span.swatch", { "--swatch": swatchOf(name) }),
    h("span.words", h("span.name", title), h("span.facts", facts), fault),
    isChosen && pill({ words: "Chosen", tone: "ok" }),
  ];
  return button(label, () => setMaster({ look: name }), { kind: "choice", "aria-pressed": isChosen });
}

/** @param {Look} look @param {Library} [library] */
function lookRow(look, library) {
  const { name, playlist } = look;
  const missing = library ? missingFrom({ ...library, playlist }) : [];
  const fault = missing.length > 0 && h("span.fault", `Not in the library: ${listed(missing, 2)}`);
  const edit = h("a.edit", { href: `#config/look/${encodeURIComponent(name)}`, "aria-label": `Edit ${name}` }, "Edit");
  return h("div.item.look", { key: name }, choice(name, name, describeLook(look), fault), edit);
}

/** @param {Library} [library] */
function maker(library) {
  const kind = store.typed["look kind"] ?? "color";
  const playable = (library?.sequences ?? []).filter(({ error }) => !error).map(({ name }) => name);
  const playlist = store.ticked.sequences.filter((name) => playable.includes(name));
  const content = {
    color: () => typedField("Colour", "look colour", { type: "color" }, FIRST_COLOUR),
    playlist: () => sequenceTicks(playable, playlist),
    capture: () => h("p.hint", "Set the picture on your desk, and save. It is kept as a sequence of one frame."),
  }[kind];
  const save = () => once("look", () => addLook(kind, playlist));
  return h(
    "div.maker",
    segments(KINDS, kind, (chosen) => Object.assign(store.typed, { "look kind": chosen })),
    h("div", { key: kind }, content()),
    typedField("Name", "look name", { maxlength: 200, autocapitalize: "sentences" }),
    outcome("look", "alert"),
    button(kind === "capture" ? "Capture and save" : "Save the look", save, {
      kind: "primary",
      isOff: store.busy.has("look"),
    }),
  );
}

/** @param {string[]} names @param {string[]} playlist */
function sequenceTicks(names, playlist) {
  const [shown, pager] = paged("look sequences", names, 20);
  /** @param {string} name */
  const row = (name) =>
    tickBox("sequences", name, [
      h("span", name),
      playlist.includes(name) && pill({ words: `${playlist.indexOf(name) + 1}`, tone: "info" }),
    ]);
  const hint = names.length ? "They play in the order in which you tick them." : "Upload sequences first.";
  return [h("p.hint", hint), shown.map(row), pager];
}
