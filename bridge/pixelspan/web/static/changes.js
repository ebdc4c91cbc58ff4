// A draft in words: what saving it would change, and what must be settled before it can be saved.

import { common, movedEntries, REFERS_BY } from "./draft.js";
import { LISTS, nounFor, TABLES, wordsFor } from "./labels.js";
import { asText, differences, isTable, same } from "./values.js";

const LONGEST_CHAIN_SHOWN = 8;

const capital = (text) => text[0].toUpperCase() + text.slice(1);

export const nameOf = (entry) =>
  entry.holder in LISTS ? `${capital(nounFor(entry.holder))} “${entry}”` : TABLES[entry.holder];

export function describeKey(entry, path) {
  const labels = path.map((_, depth) => wordsFor(entry.holder, path.slice(0, depth + 1)).label);
  return `${nameOf(entry)}: ${labels.join(", ")}`;
}

export function describeValue(value) {
  if (value === undefined) return "not set";
  if (typeof value === "boolean") return value ? "on" : "off";
  if (!isTable(value)) return asText(value);
  const pairs = Object.entries(value).map(([key, inner]) => `${key} ${describeValue(inner)}`);
  return pairs.join(", ") || "on";
}

/** `{ text }` for each change, with the entry as `removed` if that is the change. */
export function listChanges(draft) {
  const changes = [];
  for (const entry of draft.entries) {
    if (!entry.filed) changes.push({ text: `${nameOf(entry)} is added` });
    for (const [path, ...values] of differences(entry.filed ?? entry.values, entry.values))
      changes.push({ text: `${describeKey(entry, path)}: ${values.map(describeValue).join(" → ")}` });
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

/** A line for each output on which a strip that stays comes to follow other strips, and so lights other LEDs. */
export function listChains(draft) {
  const shown = (chain) => chain.slice(0, LONGEST_CHAIN_SHOWN).join(" → ") + (chain[LONGEST_CHAIN_SHOWN] ? " …" : "");
  return draft.lists.output.flatMap((output) => {
    const before = draft.filed.strip.filter((strip) => strip.filed.output === output);
    const after = draft.lists.strip.filter((strip) => strip.target === output);
    const upTo = (chain, strip) => chain.slice(0, chain.indexOf(strip));
    const isShifted = !same(before, after) && common(after, before).some((s) => !same(upTo(before, s), upTo(after, s)));
    return isShifted ? [`On “${output}”, strips light other LEDs: the chain becomes ${shown(after)}.`] : [];
  });
}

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
