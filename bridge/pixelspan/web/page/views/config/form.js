// The config as a form: a card for each list, and in each entry its keys, its place and its removal.

import { AS_TYPED, button, card, fold, list, paged, pill } from "../../components/controls.js";
import { count } from "../../format.js";
import { h } from "../../render.js";
import { noteEdit } from "../../state/config.js";
import { nameOf } from "../../state/draft/changes.js";
import { LISTS, nounFor } from "../../state/draft/labels.js";
import { chainFacts, factsOf, gridFacts, titleOf } from "../../state/draft/summaries.js";
import { keysOf, same } from "../../state/draft/values.js";
import { controlId, ENTRIES_A_PAGE } from "../../state/form.js";
import { watchMaps } from "../../state/maps.js";
import { ask } from "../../state/messages.js";
import { store } from "../../state/store.js";
import { keyFields } from "./fields.js";

/** @typedef {import("../../state/form.js").FormEditor} Form */

const MOST_STRIPS_LISTED = 32;
/** @type {Record<string, string>} */
const WHAT_A_MOVE_DOES = {
  strip: "Moving it changes which LEDs it lights. Its universes stay, and so does its picture in your sequences.",
  fixture: "Moving it changes only the list. Each fixture keeps its address.",
  output: "Moving it changes no wire. xLights may number its ports by this order, unless they are set.",
};

/** @type {Record<string, string>} */
const NO_HEIR = {
  supply: "No supply: lift the shared limit",
  output: "Nowhere: remove them too",
  look: "To no look",
};

/** A handler that counts as an edit. @param {() => unknown} act */
const editing = (act) => () => {
  const result = act();
  noteEdit();
  return result;
};

/** @param {Form} form */
export function formView(form) {
  const search = h("input", {
    ...AS_TYPED,
    type: "search",
    placeholder: "Find by name, output or universe",
    "aria-label": "Find in the config",
    value: form.query,
    oninput: ({ target }) => form.find(target.value),
  });
  const cards = [...Object.entries(LISTS), /** @type {const} */ (["", { title: "Service" }])].map(
    ([kind, { title }]) => {
      const [entries, pager] = paged(`config ${kind}`, form.shown(kind), ENTRIES_A_PAGE);
      if (form.query.trim() && !entries.length) return null;
      const add =
        kind &&
        button(
          `Add ${nounFor(kind)}`,
          editing(() => form.add(kind)),
          { id: `add-${kind}` },
        );
      const rows = entries.map((entry) => entryRow(form, entry));
      return card(title, add, pager, h("div.entries", rows));
    },
  );
  return h(
    "div.stack",
    search,
    cards.some(Boolean) ? cards : h("p.empty", "Nothing in the config matches."),
    form.draft.lists.grid.length > 0 && watchMaps(),
  );
}

/** Its fields are drawn only while it is open, since a rig may have thousands of entries. @type {(f: Form, e: Entry) => View} */
function entryRow(form, entry) {
  const id = controlId(entry);
  const faults = form.faults.filter((fault) => fault.entry === entry);
  const state = !entry.filed ? "new" : !same(entry.filed, entry.values) && "changed";
  const flag = state && h("span.flag", { role: "img", "aria-label": state });
  const summary = [
    h("span.words", h("span.name", titleOf(entry)), h("span.facts", factsOf(entry, form.rangesOf(entry)))),
    faults.length ? pill({ words: count(faults.length, "fault"), tone: "error" }) : flag,
  ];
  if (!store.folds.get(id)) return fold({ key: id, id, kind: "entry" }, summary);
  // A key that was emptied keeps its box until that is saved.
  const present = [...keysOf(entry.values, entry.filed ?? {}), ...faults.flatMap(({ path }) => path.slice(0, 1))];
  const own = faults.filter(({ path }) => !path.length).map(({ advice }) => h("p.fault", advice));
  const body = h("div.body", own, (entry.holder in LISTS ? listEntry : table)(form, entry, present));
  return fold({ key: id, id, kind: "entry" }, summary, body);
}

/** @param {Form} form @param {Entry} entry @param {string[]} present */
function table(form, entry, present) {
  const specs = entry.holder ? form.fields[entry.holder].fields : form.fields;
  const own = Object.keys(specs).filter((key) => entry.holder || !specs[key].fields);
  const token = entry.holder === "web" && h("p.hint", "The token is set only in the config file itself.");
  return [h("div.keys", keyFields(form, entry, specs, [...own, ...present])), token];
}

/** @param {Form} form @param {Entry} entry @param {string[]} present */
function listEntry(form, entry, present) {
  const { holder } = entry;
  const specs = form.fields[holder].fields;
  const common = form.commonKeys(entry);
  const foreign =
    holder === "output"
      ? Object.values(form.drivers)
          .flat()
          .filter((key) => !(key in entry.values))
      : [];
  const rest = [...Object.keys(specs), ...present].filter(
    (key) => !common.includes(key) && !foreign.includes(key) && !form.isReplaced(entry, key),
  );
  const id = controlId(entry, ["more"]);
  // Once it has been typed in, it stays open though nothing is left in it.
  const more = h("div.keys", { onfocusin: () => store.folds.set(id, true) }, keyFields(form, entry, specs, rest));
  const copy =
    ["strip", "fixture"].includes(holder) &&
    button(
      `Copy this ${holder}`,
      editing(() => form.add(holder, entry)),
      { kind: "link" },
    );
  return [
    h("div.keys", keyFields(form, entry, specs, common)),
    rest.length > 0 && fold({ key: id, id, isOpen: rest.some((key) => present.includes(key)) }, "More settings", more),
    holder === "grid" ? stripsOf(form, entry) : place(form, entry),
    h(
      "div.head",
      copy,
      button(`Remove this ${nounFor(holder)}`, () => remove(form, entry), { kind: "link.danger" }),
    ),
  ];
}

/** @param {Form} form @param {Entry} grid */
function stripsOf(form, grid) {
  const strips = form.draft.users(grid);
  const words = strips.length
    ? "Its strips take its LEDs in this order:"
    : "Now choose this grid in each of its strips, under Strips.";
  return h("div.place", h("p", words), list(gridFacts(strips), MOST_STRIPS_LISTED));
}

/** @param {Form} form @param {Entry} entry */
function place(form, entry) {
  const { draft } = form;
  const peers = draft.peers(entry);
  if (peers.length < 2) return null;
  /** @param {string} label @param {number} direction */
  function mover(label, direction) {
    const move = editing(() => {
      draft.step([entry], () => draft.move(entry, direction));
      form.turnTo(entry, [label]);
    });
    return button(label, move, { id: controlId(entry, [label]), isOff: !peers[peers.indexOf(entry) + direction] });
  }
  return h(
    "div.place",
    entry.holder === "strip" && h("p", chainFacts(entry, peers)),
    h("p.hint", WHAT_A_MOVE_DOES[entry.holder]),
    h("div.row", mover("Move earlier", -1), mover("Move later", 1)),
  );
}

/** It asks where the users of an output, a supply or a look go. @param {Form} form @param {Entry} entry */
async function remove(form, entry) {
  /** @type {Entry[]} */
  const users = form.draft.users(entry);
  if (!users.length) return editing(() => form.remove(entry))();
  if (entry.holder === "grid") {
    const body = ["These strips then need inputs of their own:", list(users.map(String), 5)];
    return (await ask(`Remove grid “${entry}”?`, body, { remove: "Remove" })) && editing(() => form.remove(entry))();
  }
  const kinds = [...new Set(users.map((user) => user.holder))];
  const heirs = form.targetsFor(kinds.at(-1)).filter((other) => other !== entry);
  const none = NO_HEIR[entry.holder];
  const options = [h("option", { value: "" }, "Choose…"), [...heirs, none].map((heir) => h("option", String(heir)))];
  let chosen = -1;
  const onchange = (/** @type {Json} */ { target }) => {
    chosen = target.selectedIndex - 1;
  };
  const theirs = kinds.map((kind) => count(users.filter((user) => user.holder === kind).length, nounFor(kind)));
  const body = [
    `It has ${theirs.join(" and ")}:`,
    list(users.map(String), 5),
    h(
      "div.field",
      h("label", { for: "heir" }, "Where do they go?"),
      h("select", { id: "heir", required: true, onchange }, options),
    ),
    entry.holder === "output" &&
      heirs.length > 0 &&
      h("p.hint", "On another output they are added at the end of its chain."),
  ];
  const name = nameOf(entry);
  const isMeant = await ask(`Remove ${name[0].toLowerCase()}${name.slice(1)}?`, body, { remove: "Remove" });
  return isMeant && editing(() => form.remove(entry, heirs[chosen]))();
}
