// The config as text, with line numbers that mark its faults.

import { fill, h } from "./dom.js";
import { webTableIn } from "./lockout.js";

const SHAPING = /^\s*\[|\bname["']?\s*=/i;

/** The one run of lines in which `after` differs from `before`, and what stands there instead. */
function changedLines(before, after) {
  const shortest = Math.min(before.length, after.length);
  let [start, kept] = [0, 0];
  while (start < shortest && before[start] === after[start]) start++;
  while (start + kept < shortest && before.at(-1 - kept) === after.at(-1 - kept)) kept++;
  return { start, end: before.length - kept, lines: after.slice(start, after.length - kept) };
}

/** Both changes, or null unless a line that neither touched lies between them. */
function mergeTexts(...texts) {
  const [before, ...sides] = texts.map((text) => text.split("\n"));
  const [first, second] = sides.map((side) => changedLines(before, side)).sort((a, b) => a.start - b.start);
  // Text has no identities: after a rename or a move on one side, the other's lines could mean another entry.
  const reshapes = ({ start, end, lines }) =>
    [...before.slice(start, end), ...lines].some((line) => SHAPING.test(line));
  if (first.end >= second.start || reshapes(first) || reshapes(second)) return null;
  const between = before.slice(first.end, second.start);
  return [before.slice(0, first.start), first.lines, between, second.lines, before.slice(second.end)].flat().join("\n");
}

export class TextEditor {
  method = "PUT";
  clashes = [];
  doubts = [];
  #original = "";
  #faultyLines = [];
  #gutter = h("pre.gutter", { "aria-hidden": "true" });
  #reason = h("p.fault");
  #text = h("textarea", {
    "aria-label": "Config as TOML",
    wrap: "off",
    spellcheck: "false",
    autocapitalize: "none",
    autocorrect: "off",
  });
  element = h(
    "div.card",
    { tabindex: -1 },
    this.#reason,
    h("div.editor", this.#gutter, this.#text),
    h("p.facts", "The token is left out here, and saving keeps it. Only the file itself can set it."),
  );

  constructor(onChange) {
    this.#text.addEventListener("scroll", () => (this.#gutter.scrollTop = this.#text.scrollTop));
    this.#text.addEventListener("input", () => {
      this.#number();
      onChange();
    });
  }

  get body() {
    return this.#text.value;
  }

  get changes() {
    if (this.body === this.#original) return [];
    const { start, lines } = changedLines(this.#original.split("\n"), this.body.split("\n"));
    return [lines.length > 1 ? `Lines ${start + 1} to ${start + lines.length}` : `Line ${start + 1}`];
  }

  get webTables() {
    return [this.#original, this.body].map(webTableIn);
  }

  /** Shows the file as it now is, with the unsaved changes if they can be laid over it. */
  follow(content) {
    const text = content.replace(/\r\n?/g, "\n"); // as a textarea has it
    if (text === this.#original) return;
    const isSettled = this.body === this.#original || this.body === text;
    const merged = isSettled ? text : !this.clashes.length && mergeTexts(this.#original, this.body, text);
    this.#original = text;
    if (typeof merged === "string") return this.#show(merged);
    const clash = "The two texts cannot be merged. Saving yours undoes the other change; using theirs discards yours.";
    this.clashes = [{ text: clash, giveWay: () => this.discard() }];
  }

  commit() {
    this.#original = this.body;
    this.discard();
  }

  discard() {
    this.#show(this.#original);
  }

  draw() {
    this.#number();
  }

  focus() {
    this.element.focus({ preventScroll: true });
  }

  #show(text) {
    const { selectionStart, selectionEnd, scrollTop } = this.#text;
    if (text !== this.body) Object.assign(this.#text, { value: text, selectionStart, selectionEnd, scrollTop });
    this.clashes = [];
    this.mark([]);
  }

  mark(faults) {
    this.#faultyLines = [...new Set(faults.map((fault) => fault.line).filter(Boolean))].sort((a, b) => a - b);
    fill(this.#reason);
    this.#number();
  }

  reveal({ line, message }) {
    fill(this.#reason, line && !message.startsWith("line") ? `Line ${line}: ${message}` : message);
    if (line) {
      const end = this.body.split("\n").slice(0, line).join("\n").length;
      this.#text.focus({ preventScroll: true });
      this.#text.setSelectionRange(end, end);
      this.#text.scrollTop = (line - 4) * parseFloat(getComputedStyle(this.#text).lineHeight);
    }
    this.#reason.scrollIntoView({ block: "nearest" });
  }

  #number() {
    const numbers = this.body.split("\n").map((_, place) => `${place + 1}\n`);
    const parts = [];
    let done = 0;
    for (const line of this.#faultyLines) {
      parts.push(numbers.slice(done, line - 1).join(""), h("mark", numbers[line - 1]));
      done = line;
    }
    fill(this.#gutter, parts, numbers.slice(done).join(""), "\n\n");
    this.#gutter.scrollTop = this.#text.scrollTop;
  }
}
