// What a test lights, and how far each search for a length or a colour order has come.

import { isTesting, startTest } from "./lights.js";
import { sleep } from "./messages.js";
import { named, store } from "./store.js";

/** @type {Names} */
export const EVERYTHING = { strip: null, output: null };
const MOST_SEARCHES = 20;
const SECONDS_LIT = 600; // long enough to walk to the end of a string and back
const DOUBLE_TAP = 400;

/** @param {Names} names */
export const keyOf = ({ strip, output }) => JSON.stringify({ strip, output });

/** The strips that are meant, and their output. Null if the rig has none. @param {Names} names @returns {Target} */
export function findTarget(names) {
  const { strips: all, outputs } = store.rig;
  if (names.strip !== null) {
    const strip = named(all, names.strip);
    return strip ? { names, strips: [strip], output: outputs[strip.output] } : null;
  }
  const output = named(outputs, names.output);
  const strips = all.filter((strip) => names.output === null || outputs[strip.output] === output);
  return strips.length ? { names, strips, output } : null;
}

/** The search with the answers given so far, unless what they rest on has changed. @param {Target} target */
export function searchFor({ names, output, strips }) {
  const key = store.tools.tool + keyOf(names);
  const facts = ["name", "first_led", "pixels", "group", "null_end", "order"];
  const grids = store.rig.shapes.filter(({ name, grid }) => grid && strips.some((strip) => strip.on_grid === name));
  const subject = JSON.stringify([output?.name, strips.map((strip) => facts.map((fact) => strip[fact])), grids]);
  const search = store.searches.get(key);
  return search?.subject === subject ? search : new Search(key, subject);
}

/** For a step, before it asks what the user sees. @param {Json} pattern */
export async function light(pattern) {
  await startTest({ ...pattern, seconds: SECONDS_LIT });
  return pattern;
}

export class Search {
  /** Null before the first question. @type {Step} */
  step = null;
  /** Why the last step failed. @type {import("./api.js").Refused} */
  error = null;
  /** @type {NextStep[]} */
  taken = [];
  isBusy = false;

  /** @param {string} key @param {string} subject */
  constructor(key, subject) {
    this.key = key;
    this.subject = subject;
  }

  /** An answer about a pattern that is not on the LEDs would be wrong. */
  get isLit() {
    return Boolean(this.step?.lit) && isTesting(this.step.lit);
  }

  /** The next question's buttons come up where this one's were, so it takes a moment. @param {Choice["next"]} next */
  async go(next) {
    if (this.isBusy) return;
    store.searches.delete(this.key);
    store.searches.set(this.key, this);
    if (store.searches.size > MOST_SEARCHES) store.searches.delete(store.searches.keys().next().value);
    if (next === "start") this.taken = [];
    else if (next === "back") this.taken.pop();
    else if (next !== "again") this.taken.push(next);
    this.isBusy = true;
    const [outcome] = await Promise.allSettled([this.taken.at(-1)?.(), sleep(DOUBLE_TAP)]);
    this.isBusy = false;
    this.step = outcome.status === "fulfilled" ? outcome.value : null;
    this.error = outcome.status === "rejected" ? outcome.reason : null;
    if (!this.step && !this.error) this.taken = [];
  }
}
