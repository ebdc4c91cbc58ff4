// Choosing and making looks.

import { count } from "../format.js";
import { change, ifLost, Refused } from "./api.js";
import { describeSave, showDone } from "./changing.js";
import { forget, tell } from "./messages.js";
import { refresh } from "./status.js";
import { store } from "./store.js";

export const FIRST_COLOUR = "#ff9329";
const UNANSWERED = "No answer came. If the look was saved, it will appear in this list.";

/** Empty for none. */
export const chosenLook = () => store.master?.look ?? store.status.master.look ?? "";

/** As a screen can show it. @param {Look} look */
export const cssColour = ({ color: [red, green, blue, white = 0] }) =>
  `rgb(${[red, green, blue].map((level) => Math.min(255, level + white)).join(" ")})`;

/** @param {Look} look */
export function describeLook({ color, playlist }) {
  if (color) return `#${color.map((level) => level.toString(16).padStart(2, "0")).join("")}`;
  return playlist.length === 1 ? playlist[0] : count(playlist.length, "sequence");
}

/** Saves what the Looks card has been filled in with. @param {string} kind @param {string[]} playlist */
export async function addLook(kind, playlist) {
  const name = (store.typed["look name"] ?? "").trim();
  const content = { color: store.typed["look colour"] ?? FIRST_COLOUR, playlist, capture: true }[kind];
  const cause = () => `${store.route.visit} ${store.typed["look name"]} ${store.typed["look kind"]}`;
  forget("look");
  try {
    if (!name) throw new Refused({ error: "Give the look a name." });
    if (kind === "playlist" && !playlist.length) throw new Refused({ error: "Tick at least one sequence." });
    const answer = await change("POST", "api/looks", { name, [kind]: content });
    delete store.typed["look name"];
    store.ticked.sequences = [];
    store.folds.set("new look", false);
    const text = describeSave(`Tap “${name}” to show it`, answer);
    await showDone(text, answer, { takeFocus: true, libraryChanges: Number(kind === "capture") });
  } catch (error) {
    await refresh();
    tell("look", { error: ifLost(error, UNANSWERED) }, cause);
  }
}
