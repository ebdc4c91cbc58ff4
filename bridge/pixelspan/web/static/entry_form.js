// The inside of one entry of the form: its keys, its place and its removal.

import { ask } from "./ask.js";
import { nameFault, nameOf } from "./changes.js";
import { button, count, h, setText } from "./dom.js";
import { REFERS_BY } from "./draft.js";
import { controlId, keyField } from "./fields.js";
import { LISTS, nounFor, wordsFor } from "./labels.js";
import { someOf } from "./lists.js";
import { chainFacts } from "./summaries.js";
import { isTable, keysOf, valueAt } from "./values.js";

const UNKNOWN_KEY = { kind: "unknown" };
const ON_OR_OFF = [
  [true, "on"],
  [false, "off"],
];
const WHAT_A_MOVE_DOES = {
  strip: "Moving it changes which LEDs it lights. Its universes stay, and so does its picture in your sequences.",
  fixture: "Moving it changes only the list. Each fixture keeps its address.",
  output: "Moving it changes no wire. xLights may number its ports by this order, unless they are set.",
};

const driverOf = (output) => String(output.values.driver).toLowerCase();
const specIn = (specs, key) => (Object.hasOwn(specs, key) ? specs[key] : UNKNOWN_KEY);

/** The outputs or supplies that an entry of `list` can use. */
export function targetsFor({ draft, fields }, list) {
  const { drivers } = fields[list].fields[REFERS_BY[list]];
  return draft.lists[REFERS_BY[list]].filter((target) => !drivers || drivers.includes(driverOf(target)));
}

export class EntryForm {
  #form;
  #draft;
  #entry;
  #specs;
  #refreshers = [];

  /** `form` is the FormEditor. */
  constructor(form, entry) {
    [this.#form, this.#draft, this.#entry] = [form, form.draft, entry];
    this.#specs = entry.holder ? form.fields[entry.holder].fields : form.fields;
    const faults = h("div");
    this.#refreshers.push(() => faults.replaceChildren(...form.faultsAt(entry, []).map((text) => h("p.fault", text))));
    this.element = h("div.body", faults, entry.holder in LISTS ? this.#listEntry() : this.#table());
  }

  refresh() {
    for (const refresh of this.#refreshers) refresh();
  }

  /** A key that was emptied keeps its box until that is saved. */
  #presentKeys() {
    return [...keysOf(this.#entry.values, this.#entry.filed ?? {}), ...this.#form.faultyKeys(this.#entry)];
  }

  #table() {
    const own = Object.keys(this.#specs).filter((key) => this.#entry.holder || !this.#specs[key].fields);
    const token = this.#entry.holder === "web" && h("p.hint", "The token is set only in the config file itself.");
    return [this.#keys([...own, ...this.#presentKeys()]), token];
  }

  #listEntry() {
    const [entry, { moreShown }] = [this.#entry, this.#form];
    const common = [...LISTS[entry.holder].common, ...this.#driverKeys()];
    const foreign = (key) => this.#anyDriversKeys().includes(key) && !(key in entry.values);
    const rest = [...Object.keys(this.#specs), ...this.#presentKeys()].filter(
      (key) => !common.includes(key) && !foreign(key),
    );
    const wanted = [...Object.keys(entry.values), ...this.#form.faultyKeys(entry)];
    const more = h(
      "details.more",
      { open: moreShown.get(entry) ?? rest.some((key) => wanted.includes(key)) },
      h("summary", { id: controlId(entry, ["more"]) }, "More settings"),
      this.#keys(rest),
    );
    more.addEventListener("toggle", () => moreShown.set(entry, more.open));
    const remove = button(`Remove this ${nounFor(entry.holder)}`, () => this.#remove(), "link.danger");
    return [this.#keys(common), rest.length > 0 && more, this.#place(), remove];
  }

  #driverKeys(driver = driverOf(this.#entry)) {
    return this.#entry.holder === "output" && Object.hasOwn(this.#form.drivers, driver)
      ? this.#form.drivers[driver]
      : [];
  }

  #anyDriversKeys() {
    return this.#entry.holder === "output" ? Object.values(this.#form.drivers).flat() : [];
  }

  #keys(keys) {
    return h(
      "div.keys",
      [...new Set(keys)].map((key) => this.#key([key], specIn(this.#specs, key))),
    );
  }

  #key(path, spec) {
    const [entry, form] = [this.#entry, this.#form];
    const isName = path.join() === "name";
    const { element, refresh } = keyField({
      entry,
      path,
      spec,
      words: wordsFor(entry.holder, path),
      options: this.#optionsFor(path, spec),
      faults: () => [isName && nameFault(this.#draft, entry), ...form.faultsAt(entry, path)].filter(Boolean),
      set: (value, typed) => this.#change(path, typed, () => this.#set(path, spec, value, typed)),
      revert: () =>
        this.#change(path, null, () =>
          path.join() === "driver" ? this.#setDriver(entry.filed.driver) : this.#draft.revert(entry, path),
        ),
    });
    this.#refreshers.push(refresh);
    if (spec.kind !== "table") return element;
    const [inner, filed] = [entry.values, entry.filed].map((values) => valueAt(values, path));
    const keys = isTable(inner) ? keysOf(spec.fields, inner, isTable(filed) ? filed : {}) : [];
    element.removeAttribute("data-key");
    return h(
      "div.input",
      { "data-key": path.at(-1) },
      element,
      keys.map((key) => this.#key([...path, key], specIn(spec.fields, key))),
    );
  }

  /** A function that gives `[value, label]` for each choice, or null for a key that is typed. */
  #optionsFor(path, spec) {
    const { holder } = this.#entry;
    const labelled = (values) => values.map((value) => [value, String(value)]);
    if (path.join() === REFERS_BY[holder]) return () => labelled(targetsFor(this.#form, holder));
    if (spec.kind === "choice") return () => labelled(spec.by_driver?.[driverOf(this.#entry)] ?? spec.choices);
    return spec.kind === "switch" ? () => [...ON_OR_OFF] : null;
  }

  /** Typing redraws nothing, so that a phone's keyboard stays as it is. */
  #change(path, typed, change) {
    this.#draft.step([this.#entry], change, typed && controlId(this.#entry, path));
    this.#form.edited(this.#entry, path, !typed);
  }

  #set(path, spec, value, typed) {
    const [entry, shelf] = [this.#entry, path.join()];
    if (entry.holder === "output" && shelf === "driver") return this.#setDriver(value);
    if (spec.kind !== "table") return this.#draft.set(entry, path, value, typed);
    if (!value) entry.shelved.set(shelf, valueAt(entry.values, path));
    const earlier = [entry.shelved.get(shelf), valueAt(entry.filed, path), {}].find(isTable);
    this.#draft.set(entry, path, value ? earlier : undefined);
  }

  /** Each driver's own keys come back when it is chosen again. */
  #setDriver(driver) {
    const entry = this.#entry;
    entry.shelved.set(`driver ${driverOf(entry)}`, entry.values);
    this.#draft.set(entry, ["driver"], driver);
    const earlier = entry.shelved.get(`driver ${driverOf(entry)}`) ?? entry.values;
    for (const key of new Set(this.#anyDriversKeys()))
      this.#draft.set(entry, [key], this.#driverKeys().includes(key) ? earlier[key] : undefined);
  }

  #place() {
    const [entry, draft] = [this.#entry, this.#draft];
    if (draft.peers(entry).length < 2) return null;
    const mover = (label, direction) => {
      const peers = draft.peers(entry);
      const isAtEnd = !peers[peers.indexOf(entry) + direction];
      const made = button(label, () => {
        if (isAtEnd) return;
        draft.step([entry], () => draft.move(entry, direction));
        this.#form.moved(entry);
      });
      // Not `disabled`, which would drop the focus when the entry reaches the end.
      return Object.assign(made, { id: controlId(entry, [label]), ariaDisabled: isAtEnd ? "true" : null });
    };
    const facts = h("p");
    if (entry.holder === "strip") this.#refreshers.push(() => setText(facts, chainFacts(entry, draft.peers(entry))));
    return h(
      "div.place",
      facts,
      h("p.hint", WHAT_A_MOVE_DOES[entry.holder]),
      h("div.row", mover("Move earlier", -1), mover("Move later", 1)),
    );
  }

  async #remove() {
    const [entry, draft] = [this.#entry, this.#draft];
    const heir = draft.users(entry).length ? await this.#askForHeir() : null;
    if (heir === undefined) return;
    const users = draft.users(entry);
    this.#form.removing(entry, () =>
      draft.step([entry, ...users], () => {
        for (const user of users) {
          if (heir || entry.holder === "supply") draft.handOver(user, heir ?? undefined);
          else draft.remove(user);
        }
        draft.remove(entry);
      }),
    );
  }

  /** The output or supply that takes its users; null for none, and undefined if it is not to be removed after all. */
  async #askForHeir() {
    const [entry, users] = [this.#entry, this.#draft.users(this.#entry)];
    const kinds = [...new Set(users.map((user) => user.holder))];
    const heirs = targetsFor(this.#form, kinds.at(-1)).filter((other) => other !== entry);
    const isSupply = entry.holder === "supply";
    const none = isSupply ? "No supply: lift the shared limit" : "Nowhere: remove them too";
    const select = h(
      "select",
      { id: "heir", required: true },
      h("option", { value: "" }, "Choose…"),
      [...heirs, none].map((heir) => h("option", String(heir))),
    );
    const theirs = kinds.map((kind) => count(users.filter((user) => user.holder === kind).length, kind));
    const body = [
      h("p", `It has ${theirs.join(" and ")}:`),
      someOf(users.map(String), 5),
      h("div.field", h("label", { for: "heir" }, "Where do they go?"), select),
      !isSupply && heirs.length > 0 && h("p.hint", "On another output they are added at the end of its chain."),
    ];
    const title = `Remove ${nameOf(entry).replace(/^./, (letter) => letter.toLowerCase())}?`;
    return (await ask(title, body, { remove: "Remove" })) ? (heirs[select.selectedIndex - 1] ?? null) : undefined;
  }
}
