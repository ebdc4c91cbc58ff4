// @ts-nocheck
// The line of facts under an entry's name.

import { count, number } from "../../format.js";
import { describeValue, ledsOf } from "./changes.js";
import { LISTS, TABLES, wordsFor } from "./labels.js";

export const titleOf = (entry) => (entry.holder in LISTS ? String(entry) : TABLES[entry.holder]);

export function factsOf({ holder, values }, ranges) {
  const facts = holder === "schedule" ? changeFacts : holder in LISTS ? entryFacts : tableFacts;
  return facts(values, holder, ranges).filter(Boolean).join(" · ");
}

const tableFacts = (values, holder) =>
  Object.entries(values).map(([key, value]) => `${wordsFor(holder, [key]).label} ${describeValue(value, key)}`);

const changeFacts = ({ offset_minutes: offset, days, dates, on, brightness, look }) => [
  offset && `${offset > 0 ? "+" : ""}${offset} min`,
  on !== undefined && describeValue(on),
  brightness !== undefined && `${brightness} %`,
  look !== undefined && (look ? `look ${look}` : "no look"),
  describeValue(days ?? "every day"),
  dates,
];

const entryFacts = (values, _, ranges) => [
  typeof values.pixels === "number" && count(values.pixels, "pixel"),
  typeof values.channels === "number" && count(values.channels, "channel"),
  values.output && `on ${values.output}`,
  values.grid && `grid ${values.grid}`,
  values.map ?? (values.width && values.height && `${values.width} × ${values.height}`),
  ...ranges.map(({ words }) => words),
  values.color && describeValue(values.color),
  values.playlist && count([values.playlist].flat().length, "sequence"),
  values.driver,
  values.gpio !== undefined && `GPIO ${values.gpio}`,
  values.device ?? values.host,
  values.max_amps && `${values.max_amps} A`,
  values.supply && `from ${values.supply}`,
];

/** A line for each of a grid's strips, with the LEDs that it takes. */
export function gridFacts(strips) {
  let taken = 0;
  return strips.map((strip) => {
    const first = taken + 1;
    taken += Number(strip.values.pixels) || 0;
    return `“${strip}” on “${strip.values.output}”: LEDs ${number(first)}–${number(taken)}`;
  });
}

/** Where a strip is on its chain, given the strips of its output. */
export function chainFacts(strip, chain) {
  const [place, leds] = [chain.indexOf(strip), ledsOf(strip.values)];
  const start = chain.slice(0, place).reduce((sum, other) => sum + ledsOf(other.values), 0);
  const range = leds > 0 ? `: LEDs ${number(start + 1)}–${number(start + leds)}` : "";
  return `${place + 1} of ${chain.length} on “${strip.values.output}”${range}.`;
}
