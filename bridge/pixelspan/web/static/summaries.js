// The line of facts under an entry's name, and finding entries by what it says.

import { count, number, PROTOCOLS } from "./dom.js";
import { describeValue, ledsOf } from "./changes.js";
import { LISTS, TABLES, WORDS, wordsFor } from "./labels.js";
import { isTable } from "./values.js";
import { bestFirst } from "./words.js";

export const titleOf = (entry) => (entry.holder in LISTS ? String(entry) : TABLES[entry.holder]);

export function factsOf({ holder, values }) {
  const facts = holder === "schedule" ? changeFacts : holder in LISTS ? entryFacts : tableFacts;
  return facts(values, holder).filter(Boolean).join(" · ");
}

const tableFacts = (values, holder) =>
  Object.entries(values).map(([key, value]) => `${wordsFor(holder, [key]).label} ${describeValue(value, key)}`);

const changeFacts = ({ offset_minutes: offset, days, on, brightness }) => [
  offset && `${offset > 0 ? "+" : ""}${offset} min`,
  on !== undefined && describeValue(on),
  brightness !== undefined && `${brightness} %`,
  describeValue(days ?? "every day"),
];

const entryFacts = (values) => [
  typeof values.pixels === "number" && count(values.pixels, "pixel"),
  typeof values.channels === "number" && count(values.channels, "channel"),
  values.output && `on ${values.output}`,
  ...Object.entries(PROTOCOLS).map(
    ([key, title]) => isTable(values[key]) && `${title} ${values[key].universe ?? values[key].offset ?? ""}`,
  ),
  values.driver,
  values.gpio !== undefined && `GPIO ${values.gpio}`,
  values.device ?? values.host,
  values.max_amps && `${values.max_amps} A`,
  values.supply && `from ${values.supply}`,
];

/** Where a strip is on its chain, given the strips of its output. */
export function chainFacts(strip, chain) {
  const [place, leds] = [chain.indexOf(strip), ledsOf(strip.values)];
  const start = chain.slice(0, place).reduce((sum, other) => sum + ledsOf(other.values), 0);
  const range = leds > 0 ? `: LEDs ${number(start + 1)}–${number(start + leds)}` : "";
  return `${place + 1} of ${chain.length} on “${strip.values.output}”${range}.`;
}

function detailsOf(entry) {
  if (!(entry.holder in LISTS)) return Object.entries(WORDS[entry.holder]).map(([key, [label]]) => `${key} ${label}`);
  const universes = [entry.values, entry.values.sacn, entry.values.artnet].map((table) => table?.universe);
  return [factsOf(entry), ...universes.map((universe) => (universe === undefined ? "" : `universe ${universe}`))];
}

/** Those whose names fit the words; or, if there are none, those whose facts hold the whole text. */
export function search(entries, text) {
  const words = text.toLowerCase().split(/\s+/).filter(Boolean);
  const named = bestFirst(entries, text, titleOf);
  const holdsText = (detail) => detail.toLowerCase().includes(words.join(" "));
  return named.length ? named : entries.filter((entry) => detailsOf(entry).some(holdsText));
}
