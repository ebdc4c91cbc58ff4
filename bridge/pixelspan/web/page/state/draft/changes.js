// @ts-nocheck
// A draft in words: what saving it would change, and what must be settled before it can be saved.

import { count } from "../../format.js";
import { common, movedEntries, REFERS_BY } from "./draft.js";
import { LISTS, nounFor, TABLES, wordsFor } from "./labels.js";
import { asText, differences, isTable } from "./values.js";

/** Stands for a password that is set, which the service never shows. */
export const HIDDEN = "********";
const capital = (text) => text[0].toUpperCase() + text.slice(1);

export const nameOf = (entry) =>
  entry.holder in LISTS ? `${capital(nounFor(entry.holder))} “${entry}”` : TABLES[entry.holder];

export function describeKey(entry, path) {
  const labels = path.map((_, depth) => wordsFor(entry.holder, path.slice(0, depth + 1)).label);
  return `${nameOf(entry)}: ${labels.join(", ")}`;
}

export function describeValue(value, key) {
  if (value === undefined) return "not set";
  if (key === "password") return HIDDEN;
  if (value === "") return "none";
  if (typeof value === "boolean") return value ? "on" : "off";
  if (!isTable(value)) return asText(value);
  const pairs = Object.entries(value).map(([key, inner]) => `${key} ${describeValue(inner, key)}`);
  return pairs.join(", ") || "on";
}

/** `{ text }` for each change, with the entry as `removed` if that is the change. */
export function listChanges(draft) {
  const changes = [];
  for (const entry of draft.entries) {
    if (!entry.filed) changes.push({ text: `${nameOf(entry)} is added` });
    for (const [path, ...values] of differences(entry.filed ?? entry.values, entry.values))
      changes.push({ text: `${describeKey(entry, path)}: ${values.map((value) => describeValue(value, path.at(-1))).join(" → ")}` });
  }
  for (const [list, entries] of Object.entries(draft.lists)) {
    const filed = draft.filed[list];
    if (filed === entries) continue;
    const listed = new Set(entries);
    for (const entry of filed.filter((entry) => !listed.has(entry)))
      changes.push({ text: `${nameOf(entry)} is removed`, removed: entry });
    for (const entry of movedEntries(common(filed, entries), common(entries, filed)))
      changes.push({ text: `${nameOf(entry)} is moved` });
  }
  return changes;
}

/** A line for each output on which a strip that stays comes to start at another LED. */
export function listChains(draft) {
  const starts = (strips, valuesOf) => {
    const ends = new Map();
    return new Map(
      strips.map((strip) => {
        const values = valuesOf(strip);
        const first = ends.get(values.output) ?? 0;
        ends.set(values.output, first + ledsOf(values));
        return [strip, first];
      }),
    );
  };
  const before = starts(draft.filed.strip, (strip) => strip.filed);
  const after = starts(draft.lists.strip, (strip) => strip.values);
  const shifted = draft.lists.strip.filter(
    (strip) => strip.target && strip.filed?.output === strip.target && before.get(strip) !== after.get(strip),
  );
  return [...new Set(shifted.map((strip) => strip.target))].map((output) => {
    const [first, ...others] = shifted.filter((strip) => strip.target === output);
    const place = `starts at LED ${after.get(first) + 1} in place of ${before.get(first) + 1}`;
    const more = others.length ? `, and ${count(others.length, "other strip")} will shift too` : "";
    return `On “${output}”, “${first}” ${place}${more}.`;
  });
}

/** How many a strip takes on its chain. One that is not filled in yet takes none. */
export const ledsOf = ({ pixels = 0, group = 1, leds = pixels * group, null_start: before = 0, null_end: after = 0 }) =>
  Number(before + leds + after) || 0;

/** What is wrong with an entry's name. Its users are saved with that name, so it must be the entry's alone. */
export function nameFault(draft, entry) {
  const { holder, values, filed } = entry;
  if (holder === "schedule" || !(holder in REFERS_BY) || (filed && values.name === filed.name)) return null;
  if (values.name === undefined) return "Give it a name.";
  const isTaken = draft.lists[holder].some((other) => other !== entry && other.values.name === values.name);
  return isTaken ? `Another ${holder} has this name. Give one of them another.` : null;
}

/** `{ entry, path, message }` for each box that stands in the way of saving. */
export function listDoubts(draft) {
  return draft.entries.flatMap((entry) => {
    const doubts = Object.entries(entry.typed).map(([key, { question }]) => [JSON.parse(key), question]);
    return [[["name"], nameFault(draft, entry)], ...doubts]
      .filter(([, question]) => question)
      .map(([path, question]) => ({ entry, path, message: `${describeKey(entry, path)}: ${question}` }));
  });
}
