// The config as text. The page never reads TOML itself: it asks the service for a text's outline.

import { change } from "./api.js";
import { goTo } from "./store.js";

const CLASH = "The two texts cannot be merged. Saving yours undoes the other change; using theirs discards yours.";

/** Its `web` table, and its `shape`, which differs once an entry is added, moved or renamed. @param {string} text */
const outlineOf = (text) => change("POST", "api/config/outline", text);

/** The one run of lines in which two texts differ, and what stands there now. @param {...string} texts */
function changedLines(...texts) {
  const [before, after] = texts.map((text) => text.split("\n"));
  const shortest = Math.min(before.length, after.length);
  let [start, kept] = [0, 0];
  while (start < shortest && before[start] === after[start]) start++;
  while (start + kept < shortest && before.at(-1 - kept) === after.at(-1 - kept)) kept++;
  return { start, end: before.length - kept, lines: after.slice(start, after.length - kept) };
}

/** Both changes, or null unless a line that neither touched lies between them. @param {...string} texts */
async function mergeTexts(...texts) {
  const [original, ...sides] = texts;
  const [first, second] = sides.map((side) => changedLines(original, side)).sort((a, b) => a.start - b.start);
  // Text has no identities: after a rename or a move on one side, the other's lines could mean another entry.
  const shapes = new Set((await Promise.all(texts.map(outlineOf))).map(({ shape }) => shape));
  if (first.end >= second.start || shapes.size > 1 || shapes.has(null)) return null;
  const lines = original.split("\n");
  lines.splice(second.start, second.end - second.start, ...second.lines);
  lines.splice(first.start, first.end - first.start, ...first.lines);
  return lines.join("\n");
}

export class TextEditor {
  method = "PUT";
  route = "api/config";
  /** The ETag of `#filed`. Null until the file has been read. @type {string} */
  tag = null;
  body = "";
  /** @type {{ text: string, giveWay: () => unknown }[]} */
  clashes = [];
  /** The fault that is told beside the text. @type {Json} */
  revealed = null;
  /** The file as it was when the typing began, and as it is now. */
  #original = "";
  #filed = "";
  /** @type {Fault[]} */
  #faults = [];
  #faultyBody = "";

  get changes() {
    if (this.body === this.#original) return [];
    const { start, lines } = changedLines(this.#original, this.body);
    return [lines.length > 1 ? `Lines ${start + 1} to ${start + lines.length}` : `Line ${start + 1}`];
  }

  /** The service's faults, each for as long as its line stays. */
  get faults() {
    if (this.body === this.#faultyBody) return this.#faults;
    const [then, now] = [this.#faultyBody, this.body].map((text) => text.split("\n"));
    return this.#faults.filter(({ line }) => line && then[line - 1] === now[line - 1] && this.changes.length);
  }

  async webTables() {
    const [before, after] = await Promise.all([this.#filed, this.body].map(outlineOf));
    return [before.web ?? after.web, after.web ?? before.web];
  }

  /** Shows the file as it now is. Unsaved changes stay as they are until `merge`. @param {string} answer */
  follow(answer) {
    const text = answer.replace(/\r\n?/g, "\n"); // as a textarea has it
    if (text === this.#filed) return;
    this.#filed = text;
    if (this.body === this.#original || this.body === text) this.discard();
  }

  /** Lays the unsaved changes over the file as it now is, or notes the clash. */
  async merge() {
    if (this.#filed === this.#original) return;
    const merged = this.clashes.length ? null : await mergeTexts(this.#original, this.body, this.#filed);
    this.#original = this.#filed;
    if (merged === null) this.clashes = [{ text: CLASH, giveWay: () => this.discard() }];
    else this.body = merged;
  }

  commit() {
    this.#filed = this.body;
    this.discard();
  }

  discard() {
    this.body = this.#original = this.#filed;
    this.clashes = [];
    this.mark([]);
  }

  /** @param {Fault[]} faults */
  mark(faults) {
    this.#faults = faults;
    this.#faultyBody = this.body;
  }

  /** Takes the user to a fault. @param {Json} fault */
  async reveal(fault) {
    this.revealed = fault;
    await goTo(".reason");
    if (!fault.line) return;
    const box = document.querySelector("textarea");
    const end = this.body.split("\n").slice(0, fault.line).join("\n").length;
    box?.focus({ preventScroll: true });
    box?.setSelectionRange(end, end);
    box?.scrollTo(0, (fault.line - 4) * parseFloat(getComputedStyle(box).lineHeight));
  }
}
