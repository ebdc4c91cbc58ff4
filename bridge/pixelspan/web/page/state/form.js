// The config as a form: a draft of it, and which of its entries are found, open or at fault.

import { describeKey, HIDDEN, listChains, listChanges, listDoubts, nameOf } from "./draft/changes.js";
import { Draft, Entry as DraftEntry, REFERS_BY } from "./draft/draft.js";
import { LISTS, WORDS, wordsFor } from "./draft/labels.js";
import { mergeFile } from "./draft/merge.js";
import { asStrip, nextInputs, rangesOf } from "./draft/ranges.js";
import { factsOf, titleOf } from "./draft/summaries.js";
import { isTable, same, valueAt, withValue } from "./draft/values.js";
import { addressIn } from "./matching.js";
import { goTo, store } from "./store.js";
import { bestFirst } from "./words.js";

export const ENTRIES_A_PAGE = 20;
/** The keys that decide whether an output can send its chain, the likeliest first. */
const LOAD_KEYS = ["pixels", "group", "leds", "null_start", "null_end", "order", "output", "fps", "chip", "driver"];
/** What a new strip takes from the one before it. */
const SHARED_KEYS = ["pixels", "grid", "order", "white", "bits", "brightness", "gamma"];
const INPUT_KEYS = ["sacn", "artnet", "ddp", "fseq"];
/** For a key of a strip or a grid, those that it takes the place of. @type {Record<string, string[]>} */
export const REPLACED_BY = { grid: INPUT_KEYS, map: ["width", "height", "start", "wiring", "snake"] };

/** @typedef {{ entry: Entry, path: string[], message: string, advice?: string, holds?: () => boolean }} Mark */

/** @param {Entry} entry @param {Path} path */
export const controlId = (entry, path = []) => `entry-${entry.id}-${encodeURIComponent(path.join("."))}`;
/** @param {Entry} entry @param {Path} [path] */
const selectorOf = (entry, path) => `[id="${controlId(entry, path)}"]`;
/** @param {Entry} output */
export const driverOf = (output) => String(output.values.driver).toLowerCase();

export class FormEditor {
  method = "PATCH";
  route = "api/config/form";
  /** The ETag of the file that it shows. Null until that has been read. @type {string} */
  tag = null;
  /** @type {Draft & { lists: Record<string, Entry[]>, tables: Record<string, Entry> }} */
  draft = null;
  /** What the service says of each key. @type {Json} */
  fields = {};
  /** Each driver's own keys. @type {Record<string, string[]>} */
  drivers = {};
  /** @type {{ text: string, giveWay: () => unknown }[]} */
  clashes = [];
  /** Whether a save has been stopped by boxes that cannot be read. */
  showsDoubts = false;
  query = "";
  /** What the query found, or null for all. An entry that is renamed afterwards stays in sight. @type {Set<Entry>} */
  #found = null;
  /** @type {Mark[]} */
  #marks = [];

  get body() {
    return { edits: this.draft.edits };
  }

  /** A line for each. A box that cannot be read yet counts, since leaving would lose it. @returns {string[]} */
  get changes() {
    if (!this.draft) return [];
    const changes = listChanges(this.draft).map(({ text }) => text);
    return changes.length ? changes : this.doubts.map(({ message }) => message);
  }

  /** @returns {Mark[]} */
  get doubts() {
    return listDoubts(this.draft);
  }

  /** The service's faults, each for as long as the value that it is about stays. */
  get faults() {
    return this.#marks.filter(({ holds }) => holds());
  }

  /** A sentence for each chain on which strips that were not edited come to light other LEDs. */
  get shifts() {
    return listChains(this.draft);
  }

  async webTables() {
    return [this.draft.tables.web.filed, this.draft.tables.web.values];
  }

  /** Shows the file as it now is, with the unsaved changes laid over it. @param {string} answer */
  follow(answer) {
    const { values: shown, fields, drivers, has_password: hasPassword } = JSON.parse(answer);
    const values = hasPassword ? withValue(shown, ["mqtt", "password"], HIDDEN) : shown;
    Object.assign(this, { fields, drivers });
    this.draft ??= new Draft(Object.keys(fields).filter((key) => fields[key].kind === "table"));
    if (this.draft.tables[""].filed && !this.doubts.length && this.draft.isIn(values)) this.commit();
    this.clashes.push(...mergeFile(this.draft, values));
    if (this.#found) for (const entry of this.#matches()) this.#found.add(entry);
  }

  commit() {
    this.draft.commit();
    this.discard();
  }

  discard() {
    this.draft.discard();
    this.clashes = [];
    this.mark([]);
  }

  /** The service's faults are by place in the config that was sent, so each gets its entry now. @param {Fault[]} faults */
  mark(faults) {
    const { edits } = store.config;
    const { lists, tables } = this.draft;
    this.showsDoubts = false;
    this.#marks = faults.map(({ message, form }) => {
      const [first, second] = form.path;
      const depth = Object.hasOwn(lists, first) ? 2 : Object.hasOwn(tables, first) ? 1 : 0;
      const owner = depth === 2 ? lists[first][Number(second)] : tables[depth ? first : ""];
      // Any edit may mend a fault that is about no single key.
      const isUnedited = () => store.config.edits === edits;
      if (!form.path.length || !owner) return /** @type {Mark} */ ({ message, holds: isUnedited });
      const ownPath = form.path.slice(depth).map(String);
      const { entry, path } = (!ownPath.length && this.#editedLoad(owner)) || { entry: owner, path: ownPath };
      const advice = form.advice.replace(/\{(\w+)\}/g, (_, key) => `“${wordsFor(owner.holder, [key]).label}”`);
      const value = valueAt(entry.values, path);
      const holds = ownPath.length ? () => same(value, valueAt(entry.values, path)) : isUnedited;
      const where = path.length ? describeKey(entry, path) : nameOf(entry);
      return { entry, path, advice, message: `${where}: ${advice}`, holds };
    });
  }

  /** A fault of a whole output is shown at the box that was edited to cause it. @param {Entry} owner */
  #editedLoad(owner) {
    const entries = owner.holder === "output" ? [...this.draft.users(owner).reverse(), owner] : [];
    for (const key of LOAD_KEYS) {
      const entry = entries.find(({ values, filed }) => key in values && !same(values[key], filed?.[key]));
      if (entry) return { entry, path: [key] };
    }
  }

  /** Takes the user to a fault or a doubt. @param {Json} mark */
  async reveal({ entry, path }) {
    if (!this.draft.entries.includes(entry)) return scrollTo(0, 0);
    if (path.length && !this.commonKeys(entry).includes(path[0])) store.folds.set(controlId(entry, ["more"]), true);
    await this.show(entry);
    await goTo(selectorOf(entry, path), "center");
  }

  /** Opens an entry, on whatever page it is. @param {Entry} entry @param {ScrollLogicalPosition} [block] */
  show(entry, block) {
    store.folds.set(controlId(entry), true);
    return this.turnTo(entry, [], block);
  }

  /** Shows its heading, or a control in it. With a null `path` the focus stays where it is. @param {Entry} entry @param {Path} [path] @param {ScrollLogicalPosition} [block] */
  turnTo(entry, path, block) {
    if (this.#found && !this.#found.has(entry)) this.find("");
    const list = entry.holder in LISTS ? entry.holder : "";
    const place = this.shown(list).indexOf(entry);
    store.pages.set(`config ${list}`, place - (place % ENTRIES_A_PAGE));
    return goTo(selectorOf(entry, path ?? []), block, path !== null);
  }

  /** The entry that has this name in the file, or else in the draft. @param {string} list @param {string} name */
  entryNamed(list, name) {
    const entries = Object.hasOwn(LISTS, list) ? this.draft.lists[list] : [];
    return entries.find(({ filed }) => filed?.name === name) ?? entries.find(({ values }) => values.name === name);
  }

  /** What the query has found of a list, or with no name of the tables. @param {string} list @returns {Entry[]} */
  shown(list, found = this.#found) {
    const all = list ? this.draft.lists[list] : Object.values(this.draft.tables);
    return found ? all.filter((entry) => found.has(entry)) : all;
  }

  /** @param {string} query */
  find(query) {
    this.query = query;
    this.#found = query.trim() ? new Set(this.#matches()) : null;
    for (const list of Object.keys(LISTS)) store.pages.delete(`config ${list}`);
  }

  /** In each list, those whose names fit the query; or, if there are none, those whose address or facts do. */
  #matches() {
    const address = addressIn(this.query);
    /** @param {Entry} entry */
    const isAtAddress = (entry) =>
      entry.values.universe === address.number ||
      this.rangesOf(entry).some(
        ({ protocol, first, last }) =>
          address.protocols.includes(protocol) && first <= address.number && address.number <= last,
      );
    /** @param {Entry} entry */
    const detailsOf = (entry) =>
      entry.holder in LISTS ? factsOf(entry, this.rangesOf(entry)) : labelsOf(entry.holder);
    const text = this.query.trim().toLowerCase().replace(/\s+/g, " ");
    const fits = address?.isMeant ? isAtAddress : (/** @type {Entry} */ each) => holdsText(detailsOf(each), text);
    return [...Object.keys(LISTS), ""].flatMap((list) => {
      const named = bestFirst(this.shown(list, null), this.query, titleOf);
      return named.length ? named : this.shown(list, null).filter(fits);
    });
  }

  /** @param {Entry} entry */
  rangesOf(entry) {
    const { colours } = this.fields.output.fields.chip;
    if (entry.holder !== "grid") return rangesOf(entry, colours);
    const strip = this.draft.lists.strip.find((each) => each.values.grid === entry);
    const map = store.answers.maps?.find((/** @type {Json} */ { name }) => name === entry.values.map);
    return rangesOf(asStrip(entry, strip, map), colours);
  }

  /** The keys that are shown without "More settings". @param {Entry} entry @returns {string[]} */
  commonKeys(entry) {
    const lists = /** @type {Json} */ (LISTS);
    const keys = [...(lists[entry.holder]?.common ?? []), ...this.driverKeys(entry)];
    if (entry.holder === "strip" && this.draft.lists.grid.length) keys.splice(keys.indexOf("pixels") + 1, 0, "grid");
    return keys.filter((key) => !this.isReplaced(entry, key));
  }

  /** Whether a key has no use beside the entry's grid or map. @param {Entry} entry @param {string} key */
  isReplaced({ values }, key) {
    return !(key in values) && Object.entries(REPLACED_BY).some(([by, keys]) => values[by] && keys.includes(key));
  }

  /** What a grid or a map replaces comes back when it is unset. @param {Entry} entry @param {string} key @param {unknown} value */
  setReplacing(entry, key, value) {
    if (!entry.values[key]) entry.shelved.set(key, entry.values);
    const earlier = value ? {} : (entry.shelved.get(key) ?? entry.values);
    this.draft.set(entry, [key], value);
    for (const replaced of REPLACED_BY[key]) this.draft.set(entry, [replaced], earlier[replaced]);
  }

  /** @param {Entry} entry */
  driverKeys(entry) {
    return entry.holder === "output" && Object.hasOwn(this.drivers, driverOf(entry))
      ? this.drivers[driverOf(entry)]
      : [];
  }

  /** The outputs or supplies that an entry of `list` can use. @param {string} list */
  targetsFor(list) {
    const key = /** @type {Json} */ (REFERS_BY)[list];
    const { drivers } = this.fields[list].fields[key];
    return this.draft.lists[key].filter((target) => !drivers || drivers.includes(driverOf(target)));
  }

  /** Each driver's own keys come back when it is chosen again. @param {Entry} entry @param {string} driver */
  setDriver(entry, driver) {
    entry.shelved.set(`driver ${driverOf(entry)}`, entry.values);
    this.draft.set(entry, ["driver"], driver);
    const earlier = entry.shelved.get(`driver ${driverOf(entry)}`) ?? entry.values;
    for (const key of new Set(Object.values(this.drivers).flat())) {
      this.draft.set(entry, [key], this.driverKeys(entry).includes(key) ? earlier[key] : undefined);
    }
  }

  /** Its values come back when it is switched on again. @param {Entry} entry @param {Path} path @param {boolean} isOn */
  switchTable(entry, path, isOn) {
    if (!isOn) entry.shelved.set(path.join(), valueAt(entry.values, path));
    const earlier = [entry.shelved.get(path.join()), valueAt(entry.filed, path), {}].find(isTable);
    this.draft.set(entry, path, isOn ? earlier : undefined);
  }

  /** Adds an entry, and shows it alone of its list. @param {string} list @param {Entry} [original] One to copy. */
  async add(list, original) {
    const entries = this.draft.lists[list];
    const entry = new DraftEntry(list, this.#startingValues(list, original));
    this.draft.step([entry], () => this.draft.place(entry, entries.at(-1)));
    for (const other of entries) store.folds.delete(controlId(other));
    await this.show(entry, "start");
    await goTo(selectorOf(entry, [this.commonKeys(entry)[0]]));
  }

  /** A strip or fixture follows the last one, on the next free channels. @param {string} list @param {Entry} [original] */
  #startingValues(list, original) {
    if (list === "schedule") return {};
    const name = this.draft.freeName(list);
    if (list === "output") return { name, driver: "virtual" };
    if (list === "supply" || list === "look") return { name };
    const { strip: strips, fixture: fixtures, grid: grids } = this.draft.lists;
    const taken = [...strips, ...fixtures, ...grids].flatMap((prop) => this.rangesOf(prop));
    if (list === "grid") return { name, ...nextInputs((grids.at(-1) ?? strips.at(-1))?.values ?? {}, taken) };
    const last = this.draft.lists[list].at(-1);
    const model = (original ?? last)?.values ?? {};
    const newest = this.targetsFor(list).at(-1);
    const output = original?.target ?? (newest && this.draft.users(newest).length && last?.target) ?? newest;
    const isShared = (/** @type {string} */ key) =>
      original ? !["name", "output", "fseq", "address", "shape", "points"].includes(key) : SHARED_KEYS.includes(key);
    const shared = Object.fromEntries(Object.entries(model).filter(([key]) => isShared(key)));
    return {
      name,
      ...(newest && { output: output || newest }),
      ...shared,
      ...(!shared.grid && nextInputs(model, taken)),
    };
  }

  /** The entry that takes its place gets the focus. @param {Entry} entry @param {Entry} [heir] For its users. */
  remove(entry, heir) {
    const { draft } = this;
    const [users, place] = [draft.users(entry), this.shown(entry.holder).indexOf(entry)];
    draft.step([entry, ...users], () => {
      for (const user of users) {
        if (entry.holder === "grid") this.setReplacing(user, "grid", undefined);
        else if (heir || entry.holder === "supply") draft.handOver(user, heir);
        else if (entry.holder === "look") draft.handOver(user, "");
        else draft.remove(user);
      }
      draft.remove(entry);
    });
    const next = this.shown(entry.holder)[place] ?? this.shown(entry.holder).at(-1);
    return next ? this.turnTo(next) : goTo(`#add-${entry.holder}`);
  }
}

/** @param {string} table */
const labelsOf = (table) =>
  Object.entries(/** @type {Json} */ (WORDS)[table])
    .map(([key, [label]]) => `${key} ${label}`)
    .join("\n");

/** A number is never found as the start of a longer one. @param {string} details @param {string} text */
function holdsText(details, text) {
  const afterEach = details.toLowerCase().split(text).slice(1);
  return afterEach.some((rest) => !(/\d$/.test(text) && /^\d/.test(rest)));
}
