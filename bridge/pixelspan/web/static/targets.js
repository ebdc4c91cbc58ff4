// "What to light": everything, a strip or an output. A choice is `{ strip, output }`, by name, as the API takes it.

import { button, count, field, fill, h, setText } from "./dom.js";
import { named } from "./store.js";
import { bestFirst } from "./words.js";

export const EVERYTHING = { strip: null, output: null };
const MOST_WITHOUT_SEARCH = 12;
const MOST_MATCHES = 6;

export const keyOf = ({ strip, output }) => JSON.stringify({ strip, output });
const labelOf = ({ strip, output }) => strip ?? (output === null ? "Everything" : `Output ${output}`);

/** The choice's strips, and their output unless it is everything. Null if the rig has no such strips. */
export function findTarget(rig, names) {
  if (names.strip !== null) {
    const strip = named(rig.strips, names.strip);
    return strip ? { names, strips: [strip], output: rig.outputs[strip.output] } : null;
  }
  const output = named(rig.outputs, names.output);
  const strips = rig.strips.filter((strip) => names.output === null || rig.outputs[strip.output] === output);
  return strips.length ? { names, strips, output } : null;
}

export class TargetPicker {
  #choices = [];
  #onChoose;
  #select = h("select", { onchange: () => this.#onChoose(JSON.parse(this.#select.value)) });
  #gone = h("option", { disabled: true });
  #search = h("input", {
    type: "search",
    placeholder: "Find a strip or an output",
    "aria-label": "Find a strip or an output",
    autocomplete: "off",
    autocapitalize: "none",
    enterkeyhint: "go",
    hidden: true,
    oninput: () => this.#showMatches(),
    onkeydown: (event) => event.key === "Enter" && (event.preventDefault(), this.#matches.querySelector("button")?.click()),
  });
  #matches = h("div.matches");
  element = h("div.targets", this.#search, this.#matches, field("What to light", this.#select));

  constructor(onChoose) {
    this.#onChoose = onChoose;
  }

  list(rig) {
    const strips = rig.strips.map(({ name }) => ({ ...EVERYTHING, strip: name }));
    const used = new Set(rig.strips.map((strip) => rig.outputs[strip.output].name));
    const outputs = [...used].map((output) => ({ ...EVERYTHING, output }));
    const option = (choice) => h("option", { value: keyOf(choice) }, labelOf(choice));
    const group = (label, choices) => h("optgroup", { label }, choices.map(option));
    fill(this.#select, option(EVERYTHING), group("Strips", strips), group("Outputs", outputs));
    this.#choices = [...strips, ...outputs];
    this.#search.hidden = strips.length <= MOST_WITHOUT_SEARCH;
    this.#showMatches();
  }

  /** One that the rig lacks stays chosen, so that no tap lights something else in its place. */
  show(choice) {
    this.#gone.remove();
    this.#select.value = keyOf(choice);
    if (this.#select.selectedIndex >= 0) return;
    setText(this.#gone, `${labelOf(choice)} (gone)`);
    this.#select.prepend(this.#gone);
    this.#gone.selected = true;
  }

  #showMatches() {
    const text = this.#search.hidden ? "" : this.#search.value.trim();
    const found = text ? bestFirst(this.#choices, text, labelOf) : [];
    const more = found.length - MOST_MATCHES;
    fill(
      this.#matches,
      found.slice(0, MOST_MATCHES).map((choice) => button(labelOf(choice), (event) => this.#pick(choice, event))),
      more > 0 && h("p.facts", `Type more to see ${count(more, "other")}.`),
      text !== "" && !found.length && h("p.facts", "No strip or output has that name."),
    );
  }

  #pick(choice, event) {
    this.#search.value = "";
    this.#showMatches();
    this.#onChoose(choice);
    if (event.detail === 0) this.#select.focus(); // only for a keyboard, since a phone would open the list
  }
}
