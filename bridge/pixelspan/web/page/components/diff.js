// What would change in the Pi's own files.

import { h } from "../render.js";

/** @type {Record<string, string>} */
const TONES = { "+": "ok", "-": "error" };

/** @param {{ path: string, diff: string[] }[]} changes */
export const bootChanges = (changes) =>
  changes.map(({ path, diff }) => h("div.diff", { key: path }, h("code.name", path), diff.map(diffLine)));

/** @param {string} line @param {number} place */
const diffLine = (line, place) =>
  line.startsWith("@@") ? place > 0 && h("code", "…") : h(`code.${TONES[line[0]] ?? ""}`, line);
