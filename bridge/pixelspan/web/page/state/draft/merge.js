// @ts-nocheck
// Brings a draft up to date with the file, which someone else may have changed, and keeps what was typed.
//
// A clash is `{ text, giveWay }`: both sides changed one thing. The draft keeps its own until `giveWay` is called.
// Its text is null once the two agree.

import { describeKey, describeValue, nameOf } from "./changes.js";
import { common, Entry, finder, movedEntries, REFERS_BY, referencesOf } from "./draft.js";
import { LISTS } from "./labels.js";
import { isTable, keysOf, same, valueAt } from "./values.js";

/** Returns the clashes. */
export function mergeFile(draft, file) {
  const clashes = [];
  for (const [name, table] of Object.entries(draft.tables)) {
    const values = draft.tableIn(file, name);
    mergeEntry(draft, table, values, values, clashes);
  }
  for (const list in REFERS_BY) mergeList(draft, list, draft.listIn(file, list), clashes);
  const listed = new Set(draft.entries);
  for (const target of new Set(draft.entries.flatMap((entry) => entry.targets))) {
    if (listed.has(target)) continue;
    draft.putBack(target);
    clashes.push(
      target.filed
        ? { text: `${nameOf(target)}, which you removed, has a new user there, and so stays.`, giveWay() {} }
        : { text: `${nameOf(target)}, which you use, was removed there.`, giveWay: () => drop(draft, target) },
    );
  }
  draft.forgetSteps();
  return clashes;
}

function mergeList(draft, list, spellings, clashes) {
  const [before, mine] = [draft.filed[list], draft.lists[list]];
  let tables = spellings;
  for (const key of referencesOf(list)) {
    const find = finder(draft.filed[key], (entry) => entry.filed.name);
    tables = tables.map((values) => (find(values[key]) ? { ...values, [key]: find(values[key]) } : values));
  }
  const added = mine.filter((entry) => !entry.filed);
  const changed = common(before, mine).filter((entry) => !same(entry.filed, entry.values));
  const { found, guessed } = recognise(tables, before, added, new Set(changed));
  const theirs = found.map((entry) => entry ?? new Entry(list));
  const [inBefore, inMine, inTheirs] = [before, mine, theirs].map((entries) => new Set(entries));

  theirs.forEach((entry, place) => {
    if (inBefore.has(entry) && !inMine.has(entry) && !same(entry.filed, tables[place])) {
      const text = `${nameOf(entry)}, which you removed, was changed there.`;
      clashes.push({ text, giveWay: () => draft.putBack(entry) });
    }
    if (guessed.has(entry)) {
      const text = `${nameOf(entry)}, which you changed, is now “${tables[place].name ?? tables[place].at}” there.`;
      clashes.push({ text, giveWay: () => Object.assign(entry, { values: entry.filed, typed: {} }) });
    }
    mergeEntry(draft, entry, spellings[place], tables[place], clashes);
  });
  const gone = new Set();
  for (const entry of before.filter((entry) => !inTheirs.has(entry))) {
    if (!inMine.has(entry) || same(entry.filed, entry.values)) gone.add(entry);
    else {
      const text = `${nameOf(entry)}, which you changed, was removed or replaced there.`;
      clashes.push({ text, giveWay: () => drop(draft, entry) });
    }
    entry.filed = entry.spelled = null;
  }

  const staying = (entry) => !gone.has(entry) && (inMine.has(entry) || !inBefore.has(entry));
  const isReordered = (order) => movedEntries(common(before, order), common(order, before)).size > 0;
  const [leading, other] = isReordered(mine) ? [mine, theirs] : [theirs, mine];
  draft.filed[list] = theirs;
  draft.lists[list] = interleaved(leading.filter(staying), other.filter(staying));
  if (leading === mine && isReordered(theirs) && !same(common(mine, theirs), common(theirs, mine))) {
    const giveWay = () => (draft.lists[list] = interleaved(common(theirs, draft.lists[list]), draft.lists[list]));
    clashes.push({ text: `${LISTS[list].title} were put in another order there.`, giveWay });
  }
}

/** `leading`, with each entry that only `other` has before the one that follows it there. */
function interleaved(leading, other) {
  const [result, known] = [[...leading], new Set(leading)];
  for (let place = other.length - 1; place >= 0; place--) {
    if (known.has(other[place])) continue;
    result.splice(place + 1 < other.length ? result.indexOf(other[place + 1]) : result.length, 0, other[place]);
  }
  return result;
}

/**
 * `found` has, for each of the file's tables, the entry that it is, if any. A file has no identities, so the surest sign
 * goes first. One of `changed` that was both renamed and edited there is `guessed`, or saving it would make two.
 */
function recognise(tables, before, added, changed) {
  const whole = (values) => JSON.stringify(values);
  const unnamed = (values) => whole({ ...values, name: undefined });
  const inPlace = (values, place) => `${place} ${unnamed(values)}`;
  const byName = (values) => whole(values.name ?? values.at ?? null);
  const found = tables.map(() => undefined);
  const taken = new Set();
  const match = (entries, sign, onlyIfUnique = false) => {
    const waiting = new Map();
    entries.forEach((entry, place) => {
      if (taken.has(entry)) return;
      const key = sign(entry.filed ?? entry.values, place);
      waiting.set(key, [...(waiting.get(key) ?? []), entry]);
    });
    tables.forEach((values, place) => {
      const entries = !found[place] && waiting.size > 0 && waiting.get(sign(values, place));
      if (entries?.length && !(onlyIfUnique && entries.length > 1)) taken.add((found[place] = entries.shift()));
    });
  };
  for (const sign of [whole, inPlace, byName]) match(before, sign);
  match(added, whole);
  match(before, unnamed, true);
  const unsure = before.filter((entry) => !taken.has(entry));
  for (const entry of unsure) if (!changed.has(entry)) taken.add(entry);
  const byInputs = ({ sacn, artnet, ddp, fseq, path, device }) => whole([sacn, artnet, ddp, fseq, path, device]);
  for (const sign of [byInputs, (_, place) => place]) match(before, sign, true);
  return { found, guessed: new Set(common(unsure, found)) };
}

function mergeEntry(draft, entry, spelled, theirs, clashes) {
  const mine = entry.values;
  const onClash = (path) => {
    clashes.push({
      // Typing may go on until the clash is asked about.
      get text() {
        const [there, here] = [entry.filed, entry.values].map((values) => valueAt(values, path));
        if (same(there, here)) return null;
        return `${describeKey(entry, path)} is now ${describeValue(there)} there, and ${describeValue(here, path.at(-1))} here.`;
      },
      giveWay: () => draft.revert(entry, path),
    });
  };
  const values = entry.filed ? merged(entry.filed, mine, theirs, [], onClash) : theirs;
  const stands = ([key]) => same(valueAt(mine, JSON.parse(key)), valueAt(values, JSON.parse(key)));
  const typed = Object.fromEntries(Object.entries(entry.typed).filter(stands));
  Object.assign(entry, { spelled, filed: theirs, values, typed });
}

function merged(before, mine, theirs, path, onClash) {
  if (same(mine, before) || same(mine, theirs)) return theirs;
  if (same(theirs, before)) return mine;
  if (![before ?? {}, mine, theirs].every(isTable)) {
    onClash(path);
    return mine;
  }
  const pairs = keysOf(theirs, mine).map((key) => [
    key,
    merged(...[before, mine, theirs].map((table) => valueAt(table, [key])), [...path, key], onClash),
  ]);
  return Object.fromEntries(pairs.filter(([, value]) => value !== undefined));
}

/** Its users go back to what the file gives them. One that is new is left for the user to place. */
function drop(draft, entry) {
  for (const user of draft.users(entry)) draft.revert(user, [entry.holder]);
  draft.remove(entry);
}
