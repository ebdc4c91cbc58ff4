// @ts-nocheck
// The config while it is being edited.
//
// An entry is one object for as long as the page is open, whatever it is called and wherever it is moved. A strip's
// `output` and an output's `supply` hold that object, not its name. Names are looked up once, when a file is read, and
// written once, when it is saved, so no series of renames can move a strip to another wire.

import { differences, isTable, same, valueAt, withValue } from "./values.js";

/** Each list, after those that it refers to, with the key by which it does. That key is also the other list's name. */
export const REFERS_BY = {
  supply: null,
  output: "supply",
  grid: null,
  strip: "output",
  fixture: "output",
  look: null,
  schedule: "look",
};
/** The same keys, with the grid that a strip may have beside its output. */
export const referencesOf = (list) => [REFERS_BY[list], list === "strip" && "grid"].filter(Boolean);
const MOST_STEPS_UNDONE = 200;
let entriesMade = 0;

export class Entry {
  id = ++entriesMade;
  /** Its values as the file spells them, and the same with entries for names. Null if the file does not have it. */
  spelled = null;
  filed = null;
  /** The text in each box that was typed in, with its reading, by the key's path as JSON. */
  typed = {};
  /** Values that were switched off, for when they are switched on again. */
  shelved = new Map();

  /** `holder` is the name of its list or table, and empty for the top of the file. */
  constructor(holder, values = {}) {
    this.holder = holder;
    this.values = values;
  }

  /** The output or supply that it uses. */
  get target() {
    const target = this.values[REFERS_BY[this.holder]];
    return target instanceof Entry ? target : undefined;
  }

  /** With its grid. */
  get targets() {
    return referencesOf(this.holder)
      .map((key) => this.values[key])
      .filter((value) => value instanceof Entry);
  }

  toJSON() {
    return { entry: this.id };
  }

  toString() {
    return String(this.values.name ?? this.values.at ?? this.filed?.name ?? "New");
  }
}

const folded = (name) => String(name).trim().toLowerCase();

/** Finds an entry by name as the service does: exactly, or else in any letter case. */
export function finder(entries, nameOf) {
  const exact = new Map(entries.map((entry) => [nameOf(entry), entry]).reverse());
  const loose = new Map(entries.map((entry) => [folded(nameOf(entry)), exact.get(nameOf(entry))]));
  return (name) => (typeof name === "string" ? (exact.get(name) ?? loose.get(folded(name))) : undefined);
}

/** The fewest entries that must move to turn one order into another of the same entries. */
export function movedEntries(before, after) {
  const places = new Map(before.map((entry, place) => [entry, place]));
  const runs = []; // for each length, the rising run that ends lowest
  for (const entry of after) {
    const length = runs.findLastIndex((run) => places.get(run.entry) < places.get(entry)) + 1;
    runs[length] = { entry, earlier: runs[length - 1] };
  }
  const moved = new Set(after);
  for (let run = runs.at(-1); run; run = run.earlier) moved.delete(run.entry);
  return moved;
}

export function common(entries, others) {
  const known = new Set(others);
  return entries.filter((entry) => known.has(entry));
}

const emptyLists = () => Object.fromEntries(Object.keys(REFERS_BY).map((list) => [list, []]));

export class Draft {
  /** Each list as it is to be, and as the file has it. The arrays are replaced, never changed. */
  lists = emptyLists();
  filed = emptyLists();
  #steps = [];

  constructor(tableNames) {
    this.tables = Object.fromEntries(["", ...tableNames].map((name) => [name, new Entry(name)]));
  }

  get entries() {
    return [...Object.values(this.lists).flat(), ...Object.values(this.tables)];
  }

  get canUndo() {
    return this.#steps.length > 0;
  }

  /** The part of a file's values that is a table's. The top of the file has what no other table or list does. */
  tableIn(file, name) {
    if (name) return isTable(file[name]) ? file[name] : {};
    const isTaken = (key) => Object.hasOwn(REFERS_BY, key) || Object.hasOwn(this.tables, key);
    return Object.fromEntries(Object.entries(file).filter(([key]) => !isTaken(key)));
  }

  listIn(file, list) {
    return Array.isArray(file[list]) ? file[list].map((values) => (isTable(values) ? values : {})) : [];
  }

  users(entry) {
    return this.entries.filter((other) => other.targets.includes(entry));
  }

  /** Those among which its place matters: for a prop, the others of its kind on its output. */
  peers(entry) {
    const isProp = REFERS_BY[entry.holder] === "output";
    return this.lists[entry.holder].filter((other) => !isProp || other.values.output === entry.values.output);
  }

  freeName(list) {
    const taken = new Set([...this.lists[list], ...this.filed[list]].map(folded));
    for (let number = this.lists[list].length + 1; ; number++)
      if (!taken.has(`${list} ${number}`)) return `${list} ${number}`;
  }

  /** Makes `change` one step for `undo`. Steps in a row with the same `topic`, such as typing in one box, are one. */
  step(entries, change, topic) {
    if (!topic || this.#steps.at(-1)?.topic !== topic) {
      const states = entries.map((entry) => [entry, { values: entry.values, typed: entry.typed }]);
      this.#steps = [...this.#steps.slice(1 - MOST_STEPS_UNDONE), { topic, lists: { ...this.lists }, states }];
    }
    change();
  }

  /** Returns an entry that the step was about. */
  undo() {
    const { lists, states } = this.#steps.pop();
    this.lists = lists;
    for (const [entry, state] of states) Object.assign(entry, state);
    return states[0]?.[0];
  }

  forgetSteps() {
    this.#steps = [];
  }

  /** `typed` is the text that gave the value, with its reading. */
  set(entry, path, value, typed) {
    const key = JSON.stringify(path);
    entry.values = withValue(entry.values, path, value);
    const others = Object.entries(entry.typed).filter(([other]) => !other.startsWith(key.slice(0, -1)));
    entry.typed = Object.fromEntries(typed ? [...others, [key, typed]] : others);
  }

  /** Puts it just after `earlier`, or first if that is undefined. */
  place(entry, earlier) {
    const others = this.lists[entry.holder].filter((other) => other !== entry);
    others.splice(others.indexOf(earlier) + 1, 0, entry);
    this.lists[entry.holder] = others;
  }

  /** Past the next of its peers, with `direction` -1 or 1. */
  move(entry, direction) {
    const [peers, entries] = [this.peers(entry), this.lists[entry.holder]];
    const passed = peers[peers.indexOf(entry) + direction];
    if (passed) this.place(entry, direction > 0 ? passed : entries[entries.indexOf(passed) - 1]);
  }

  /** A prop goes to the end of its new chain, where it shifts no other. */
  handOver(user, target) {
    this.set(user, [REFERS_BY[user.holder]], target);
    if (REFERS_BY[user.holder] === "output" && this.peers(user).at(-1) !== user) this.place(user, this.peers(user).at(-1));
  }

  remove(entry) {
    this.lists[entry.holder] = this.lists[entry.holder].filter((other) => other !== entry);
  }

  /** Lists a removed entry again, where the file has it, along with what it uses. */
  putBack(entry) {
    const [entries, filed] = [this.lists[entry.holder], this.filed[entry.holder]];
    if (!entries.includes(entry))
      this.place(entry, (entry.filed ? common(filed.slice(0, filed.indexOf(entry)), entries) : entries).at(-1));
    for (const target of entry.targets) this.putBack(target);
  }

  /** Gives a key the value that the file has. */
  revert(entry, path) {
    this.set(entry, path, valueAt(entry.filed, path));
    for (const target of entry.targets) this.putBack(target);
  }

  discard() {
    this.lists = { ...this.filed };
    for (const entry of this.entries) Object.assign(entry, { values: entry.filed, typed: {}, shelved: new Map() });
    this.forgetSteps();
  }

  /** For when the file has become what the draft is. */
  commit() {
    const spellings = this.#spellings();
    for (const entry of Object.values(this.filed).flat()) entry.filed = null;
    for (const [entry, spelled] of spellings) Object.assign(entry, { spelled, filed: entry.values });
    this.filed = { ...this.lists };
    this.discard();
  }

  /** Whether the file says just what the draft does. */
  isIn(file) {
    const spellings = this.#spellings();
    const spelled = (entry) => spellings.get(entry);
    return (
      Object.entries(this.tables).every(([name, table]) => same(table.values, this.tableIn(file, name))) &&
      Object.entries(this.lists).every(([list, entries]) => same(entries.map(spelled), this.listIn(file, list)))
    );
  }

  /** For `PATCH /api/config`: only what differs, which keeps the file's comments with their entries. */
  get edits() {
    const spellings = this.#spellings();
    const keyEdits = (entry, path) =>
      [...differences(entry.spelled, spellings.get(entry), path)].map(([path, , value = null]) => ({ path, value }));
    const edits = Object.entries(this.tables).flatMap(([name, table]) => keyEdits(table, name ? [name] : []));
    for (const [list, entries] of Object.entries(this.lists)) {
      const order = [...this.filed[list]];
      // Additions come first, so that a list that is wholly replaced keeps its place in the file.
      for (const entry of entries.filter((entry) => !entry.filed))
        edits.push({ path: [list, order.push(entry) - 1], value: spellings.get(entry) });
      for (let place = this.filed[list].length - 1; place >= 0; place--) {
        if (spellings.has(order[place])) edits.push(...keyEdits(order[place], [list, place]));
        else edits.push({ path: [list, place], value: null });
      }
      edits.push(...moves(list, common(order, entries), entries));
    }
    return edits;
  }

  /** Each entry's values with names for entries. A name stays as the file spells it while that means the same. */
  #spellings() {
    const find = (list) => finder(this.lists[list], (entry) => entry.values.name);
    const finders = Object.fromEntries(Object.keys(REFERS_BY).flatMap(referencesOf).map((list) => [list, find(list)]));
    const spell = ({ values, targets, spelled }) => {
      const names = targets.map((target) => {
        const [key, name] = [target.holder, target.values.name];
        const stands = name === target.filed?.name && finders[key](spelled?.[key]) === target;
        return [key, stands ? spelled[key] : name];
      });
      return names.length ? { ...values, ...Object.fromEntries(names) } : values;
    };
    return new Map(this.entries.map((entry) => [entry, spell(entry)]));
  }
}

function* moves(list, order, wanted) {
  for (const entry of movedEntries(order, wanted)) {
    const from = order.indexOf(entry);
    order.splice(from, 1);
    const to = order.indexOf(wanted[wanted.indexOf(entry) - 1]) + 1;
    order.splice(to, 0, entry);
    yield { path: [list, from], move_to: to };
  }
}
