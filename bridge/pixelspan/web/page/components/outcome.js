// What a card has to say about its last action.

import { h } from "../render.js";
import { told } from "../state/messages.js";
import { refusal } from "./controls.js";

/** @param {string[]} sentences */
export const remarks = (sentences = []) => sentences.map((sentence) => h("p.remark", sentence));

/** The message at `place`, after whatever goes on there. @param {string} place @param {View} [ongoing] */
export function outcome(place, role = "status", ongoing = null) {
  const { text, notes, error } = told(place) ?? {};
  return h("div.trouble", { role }, ongoing, text && h("p", text), remarks(notes), error && refusal(error));
}
