// The config as a form: the lists and tables of a draft, and which of their entries are found, open or at fault.

import { ask } from "./ask.js";
import { HIDDEN, listChains, listChanges, listDoubts } from "./changes.js";
import { button, card, count, fill, h, Pager, pill, refill } from "./dom.js";
import { Draft, Entry } from "./draft.js";
import { EntryForm, targetsFor } from "./entry_form.js";
import { controlId } from "./fields.js";
import { LISTS, nounFor } from "./labels.js";
import { someOf } from "./lists.js";
import { mergeFile } from "./merge.js";
import { factsOf, search, titleOf } from "./summaries.js";
import { same, withValue } from "./values.js";

const ENTRIES_A_PAGE = 20;
const MOST_CHANGES_LISTED = 100;

const summaryId = (entry) => controlId(entry, []);
const sentence = ({ cause, fix }) =>
  `${cause[0].toUpperCase()}${cause.slice(1)}. ${fix}${fix.endsWith("?") ? "" : "."}`;

export class FormEditor {
  method = "PATCH";
  clashes = [];
  /** Whether an entry's "More settings" are open, once it has been drawn. */
  moreShown = new WeakMap();
  #onChange;
  #opened = new WeakSet();
  /** The entries that the search found, or null for all. One that is renamed afterwards stays in sight. */
  #found = null;
  #faults = [];
  #cards = {};
  #refreshers = [];
  #lastUsed;
  #search = h("input", {
    type: "search",
    placeholder: "Find by name, output or universe",
    "aria-label": "Find in the config",
    autocapitalize: "none",
    autocorrect: "off",
    oninput: () => this.#find(),
  });
  #nothing = h("p.empty", "Nothing in the config matches.");
  element = h("div.stack", { onfocusin: ({ target }) => (this.#lastUsed = target.closest(".entry")?.firstChild.id) });

  constructor(onChange) {
    this.#onChange = onChange;
    for (const list of [...Object.keys(LISTS), ""]) {
      const [rows, pager] = [h("div.entries"), new Pager(ENTRIES_A_PAGE, () => this.#turnPage(list))];
      const add =
        list &&
        Object.assign(
          button(`Add ${nounFor(list)}`, () => this.#add(list)),
          { id: `add-${list}` },
        );
      this.#cards[list] = { rows, pager, element: card(LISTS[list]?.title ?? "Service", add, rows, pager.element) };
    }
    const cards = Object.values(this.#cards).map(({ element }) => element);
    fill(this.element, this.#search, this.#nothing, cards);
  }

  get body() {
    return { edits: this.draft.edits };
  }

  /** A line for each. A box that cannot be read yet counts, since leaving would lose it. */
  get changes() {
    if (!this.draft) return [];
    const changes = listChanges(this.draft).map(({ text }) => text);
    return changes.length ? changes : this.doubts.map(({ message }) => message);
  }

  get doubts() {
    return listDoubts(this.draft);
  }

  /** A sentence for each chain on which strips that were not edited come to light other LEDs. */
  get shifts() {
    return this.draft ? listChains(this.draft) : [];
  }

  get webTables() {
    return [this.draft.tables.web.filed, this.draft.tables.web.values];
  }

  get canUndo() {
    return Boolean(this.draft?.canUndo);
  }

  /** Shows the file as it now is, with the unsaved changes laid over it. */
  follow({ values, fields, drivers, has_password: hasPassword }) {
    if (hasPassword) values = withValue(values, ["mqtt", "password"], HIDDEN);
    Object.assign(this, { fields, drivers });
    this.draft ??= new Draft(Object.keys(fields).filter((key) => fields[key].kind === "table"));
    if (this.draft.tables[""].filed && !this.doubts.length && this.draft.isIn(values)) this.commit();
    this.clashes.push(...mergeFile(this.draft, values));
    if (this.#found) for (const entry of this.#matches()) this.#found.add(entry);
    this.draw();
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

  undo() {
    const entry = this.draft.undo();
    this.#faults = this.#faults.filter((fault) => fault.entry !== entry);
    this.draw();
    if (this.draft.entries.includes(entry)) this.#bringIntoSight(entry).scrollIntoView({ block: "nearest" });
    this.#onChange();
  }

  /** Lists what saving would change. */
  review() {
    const list = h("div", { tabindex: -1 });
    const putBack = (entry) => {
      this.draft.step([entry], () => this.draft.putBack(entry));
      list.focus();
      show();
      this.draw();
      this.#onChange();
    };
    const line = ({ text, removed }) => [text, removed && [" ", button("Put back", () => putBack(removed), "link")]];
    const show = () =>
      fill(
        list,
        someOf(
          [...listChanges(this.draft).map(line), ...this.doubts.map(({ message }) => message)],
          MOST_CHANGES_LISTED,
        ),
        listChains(this.draft).map((text) => h("p.hint", text)),
      );
    show();
    return ask("Not saved yet", list, {}, "Close");
  }

  /** The service's faults are by place in the config that was sent, so each is given its entry at once. */
  mark(faults) {
    const { lists, tables } = this.draft;
    this.#faults = faults.flatMap((fault) => {
      const [first, second] = fault.path;
      const depth = Object.hasOwn(lists, first) ? 2 : Object.hasOwn(tables, first) ? 1 : 0;
      const entry = depth === 2 ? lists[first][second] : tables[depth ? first : ""];
      return fault.path.length && entry ? [{ entry, path: fault.path.slice(depth), fault }] : [];
    });
    this.draw();
  }

  faultsAt(entry, path) {
    return this.#faults
      .filter((one) => one.entry === entry && same(one.path, path))
      .map(({ fault }) => sentence(fault));
  }

  faultyKeys(entry) {
    return this.#faults.flatMap((one) => (one.entry === entry ? one.path.slice(0, 1) : []));
  }

  /** Takes one of the service's faults, or a doubt. */
  reveal(fault) {
    const { entry, path } = this.#faults.find((one) => one.fault === fault) ?? fault;
    if (!this.draft.entries.includes(entry)) return scrollTo(0, 0);
    if (path.length && !LISTS[entry.holder]?.common.includes(path[0])) this.moreShown.set(entry, true);
    this.#opened.add(entry);
    const summary = this.#bringIntoSight(entry);
    const control = document.getElementById(controlId(entry, path)) ?? summary;
    control.focus({ preventScroll: true });
    control.scrollIntoView({ block: "center" });
  }

  /** Opens the entry that has this name in the file. False if there is none. */
  open(list, name) {
    const entries = Object.hasOwn(LISTS, list) ? this.draft.lists[list] : [];
    const entry =
      entries.find(({ filed }) => filed?.name === name) ?? entries.find(({ values }) => values.name === name);
    if (!entry) return false;
    this.#opened.add(entry);
    const summary = this.#bringIntoSight(entry);
    summary.focus({ preventScroll: true });
    summary.scrollIntoView({ block: "start" });
    return true;
  }

  /** For when the button that had the focus has gone. A heading, since a box would bring up a phone's keyboard. */
  focus() {
    (document.getElementById(this.#lastUsed) ?? this.element.querySelector("summary"))?.focus({ preventScroll: true });
  }

  edited(entry, path, needsDrawing) {
    this.#faults = this.#faults.filter((one) => one.entry !== entry || !same(one.path.slice(0, path.length), path));
    if (needsDrawing) this.draw();
    else this.#refresh();
    this.#onChange();
  }

  moved(entry) {
    this.#turnTo(entry);
    this.draw();
    this.#onChange();
  }

  /** The focus goes to the entry that takes its place. */
  removing(entry, remove) {
    const place = this.#shown(entry.holder).indexOf(entry);
    remove();
    this.draw();
    const shown = this.#shown(entry.holder);
    const next = shown[place] ?? shown.at(-1);
    (next ? this.#bringIntoSight(next) : document.getElementById(`add-${entry.holder}`))?.focus();
    this.#onChange();
  }

  /** The control that has the focus keeps it, and its place on the screen. */
  draw() {
    const old = this.element.contains(document.activeElement) && document.activeElement;
    const top = old && old.getBoundingClientRect().top;
    this.#refreshers = [];
    for (const [list, { rows, pager, element }] of Object.entries(this.#cards)) {
      const shown = this.#shown(list);
      element.hidden = Boolean(this.#found) && !shown.length;
      fill(
        rows,
        pager.page(shown).map((entry) => this.#row(entry)),
      );
    }
    this.#nothing.hidden = Object.values(this.#cards).some(({ element }) => !element.hidden);
    this.#refresh();
    const successor = old && !old.isConnected && document.getElementById(old.id);
    if (!successor) return;
    successor.focus({ preventScroll: true });
    if (successor.value === old.value && old.selectionStart != null)
      successor.setSelectionRange(old.selectionStart, old.selectionEnd);
    scrollBy(0, successor.getBoundingClientRect().top - top);
  }

  #refresh() {
    for (const refresh of this.#refreshers) refresh();
  }

  #all(list) {
    return list ? this.draft.lists[list] : Object.values(this.draft.tables);
  }

  #shown(list) {
    return this.#all(list).filter((entry) => this.#found?.has(entry) ?? true);
  }

  #matches() {
    return Object.keys(this.#cards).flatMap((list) => search(this.#all(list), this.#search.value));
  }

  #find() {
    this.#found = this.#search.value.trim() ? new Set(this.#matches()) : null;
    for (const { pager } of Object.values(this.#cards)) pager.first = 0;
    this.draw();
  }

  #turnPage(list) {
    this.draw();
    const first = this.#cards[list].rows.querySelector("summary");
    first.focus({ preventScroll: true });
    first.scrollIntoView({ block: "start" });
  }

  #turnTo(entry) {
    if (this.#found && !this.#found.has(entry)) [this.#found, this.#search.value] = [null, ""];
    if (!(entry.holder in LISTS)) return;
    const place = this.#shown(entry.holder).indexOf(entry);
    this.#cards[entry.holder].pager.first = place - (place % ENTRIES_A_PAGE);
  }

  /** Returns its heading. */
  #bringIntoSight(entry) {
    this.#turnTo(entry);
    this.draw();
    return document.getElementById(summaryId(entry));
  }

  #add(list) {
    const entry = new Entry(list, this.#startingValues(list));
    this.draft.step([entry], () => this.draft.place(entry, this.draft.lists[list].at(-1)));
    this.#opened.add(entry);
    this.#bringIntoSight(entry).parentElement.querySelector("input").focus();
    this.#onChange();
  }

  #startingValues(list) {
    if (list === "schedule") return {};
    const name = this.draft.freeName(list);
    if (list === "output") return { name, driver: "virtual" };
    if (list === "supply") return { name };
    const output = targetsFor(this, list).at(-1);
    return { name, ...(output && { output }), sacn: {} };
  }

  /** Its fields are made only when it is opened, since a rig may have thousands of entries. */
  #row(entry) {
    const summary = h("summary", { id: summaryId(entry) });
    const row = h("details.entry", { open: this.#opened.has(entry) }, summary);
    let inside;
    const refresh = () => {
      const faults = this.#faults.filter((fault) => fault.entry === entry).length;
      const state = !entry.filed ? "new" : !same(entry.filed, entry.values) && "changed";
      refill(summary, [titleOf(entry), factsOf(entry), faults, state], ([title, facts]) => [
        h("span.words", h("span.name", title), h("span.facts", facts)),
        faults ? pill(count(faults, "fault"), "error") : state && h("span.flag", { role: "img", "aria-label": state }),
      ]);
      if (!this.#opened.has(entry)) return;
      if (!inside) row.append((inside = new EntryForm(this, entry)).element);
      inside.refresh();
    };
    summary.addEventListener("click", () => {
      if (row.open) this.#opened.delete(entry);
      else this.#opened.add(entry);
      refresh();
    });
    this.#refreshers.push(refresh);
    return row;
  }
}
