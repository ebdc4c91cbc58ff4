// The keys of an entry as controls, each with its help, its old value and its faults beneath.

import { AS_TYPED, button } from "../../components/controls.js";
import { namesOf } from "../../format.js";
import { h } from "../../render.js";
import { noteEdit } from "../../state/config.js";
import { describeValue, nameFault } from "../../state/draft/changes.js";
import { REFERS_BY } from "../../state/draft/draft.js";
import { wordsFor } from "../../state/draft/labels.js";
import { readTyped } from "../../state/draft/reading.js";
import { asText, isTable, keysOf, same, valueAt } from "../../state/draft/values.js";
import { controlId, driverOf, REPLACED_BY } from "../../state/form.js";
import { store } from "../../state/store.js";

/** @typedef {import("../../state/form.js").FormEditor} Form */
/** @typedef {{ form: Form, entry: Entry, path: string[], spec: Json, words: Json, value: any, filed: any, typed: Json }} Key */

/** @param {Form} form @param {Entry} entry @param {Json} specs @param {string[]} names @param {string[]} within @returns {View} */
export function keyFields(form, entry, specs, names, within = []) {
  return [...new Set(names)].map((name) => {
    const path = [...within, name];
    const spec = Object.hasOwn(specs, name) ? specs[name] : { kind: "unknown" };
    const [value, filed] = [entry.values, entry.filed].map((values) => valueAt(values, path));
    const typed = /** @type {Json} */ (entry.typed)[JSON.stringify(path)];
    const key = { form, entry, path, spec, words: wordsFor(entry.holder, path), value, filed, typed };
    const props = { key: name, "data-key": name };
    if (spec.kind !== "table") return field(key, props);
    const inner = isTable(value) ? keysOf(spec.fields, value, isTable(filed) ? filed : {}) : [];
    return h("div.input", props, field(key, {}), keyFields(form, entry, spec.fields, inner, path));
  });
}

/** Typing in one box is one step for Undo. @param {Key} key @param {any} value @param {Json} [typed] */
function set({ form, entry, path, spec }, value, typed) {
  function change() {
    if (entry.holder === "output" && path.join() === "driver") form.setDriver(entry, value);
    else if (spec.kind !== "unknown" && Object.hasOwn(REPLACED_BY, path.join()))
      form.setReplacing(entry, path.join(), value);
    else if (spec.kind === "table") form.switchTable(entry, path, Boolean(value));
    else form.draft.set(entry, path, value, typed);
  }
  form.draft.step([entry], change, typed && controlId(entry, path));
  noteEdit();
}

/** @param {Key} key */
function revert(key) {
  const { form, entry, path, filed } = key;
  if (path.join() === "driver" || path.join() === "map") return set(key, filed);
  form.draft.step([entry], () => form.draft.revert(entry, path));
  noteEdit();
}

/** @param {Key} key @param {Props} props */
function field(key, props) {
  const { form, entry, path, spec, words, typed } = key;
  const id = controlId(entry, path);
  const refused = form.faults
    .filter((fault) => fault.entry === entry && same(fault.path, path))
    .map(({ advice }) => advice);
  const ownFault = path.join() === "name" && nameFault(form.draft, entry);
  const faults = typed?.question ? [typed.question] : [ownFault, ...refused].filter(Boolean);
  const shared = { id, "aria-describedby": `${id}-remarks`, "aria-invalid": faults.length ? true : null };
  const isTicked = spec.kind === "table" || (spec.kind === "switch" && spec.default !== null);
  const choices = !isTicked && choicesFor(key);
  const control = isTicked
    ? h("label.switch", tickBox(key, shared), words.label)
    : h(
        "div.field",
        h("label", { for: id }, words.label),
        choices ? select(key, choices, shared) : textBox(key, shared),
      );
  return h(
    "div.key",
    { ...props, tabindex: -1 },
    control,
    h("div.remarks", { id: `${id}-remarks` }, remarks(key, faults)),
  );
}

/** @param {Key} key @param {string[]} faults */
function remarks(key, faults) {
  const { entry, path, words, spec, value, filed, typed } = key;
  const unknown = spec.kind === "unknown" && "Pixelspan has no such key. Empty the box to remove it.";
  const answers = typed?.answers?.map((/** @type {unknown} */ answer) =>
    button(asText(answer), () => set(key, answer)),
  );
  const isChanged = spec.kind === "table" ? !filed !== !value : !same(filed, value);
  const was = describeValue(filed ?? (spec.kind === "switch" ? spec.default : null) ?? undefined);
  const putBack = button([h("span", `Was ${was}.`), " Put back"], () => revert(key), { kind: "link.was" });
  return [
    faults.length ? faults.map((fault) => h("p.fault", fault)) : h("p.hint", typed?.note || unknown || words.help),
    answers && h("div.row", answers),
    isChanged && isTable(valueAt(entry.filed, path.slice(0, -1))) && putBack,
  ];
}

/** The values to choose from, or nothing for a key that is typed. @param {Key} key @returns {unknown[]} */
function choicesFor({ form, entry, path, spec }) {
  if (entry.holder === "schedule" && path.join() === "look") return ["", ...form.targetsFor("schedule")];
  if (path.join() === /** @type {Json} */ (REFERS_BY)[entry.holder]) return form.targetsFor(entry.holder);
  if (entry.holder === "strip" && path.join() === "grid") return form.draft.lists.grid;
  if (entry.holder === "grid" && path.join() === "map")
    return store.answers.maps ? namesOf(store.answers.maps) : [entry.values.map].filter(Boolean);
  if (spec.kind === "choice") return spec.by_driver?.[driverOf(entry)] ?? spec.choices;
  if (spec.kind === "switch") return [true, false];
}

/** @param {Key} key @param {unknown[]} choices @param {Props} props */
function select(key, choices, props) {
  const { value, words } = key;
  const { required, default: usual } = key.spec;
  const options = choices.map((choice) => ({ choice, label: describeValue(choice) }));
  const isChosen = (/** @type {Json} */ { choice }) => choice === value || choice === (value?.toLowerCase?.() ?? value);
  if (value !== undefined && !options.some(isChosen))
    options.unshift({ choice: value, label: `${asText(value)} (not suitable)` });
  const unset = required ? "Choose…" : usual ? `${usual} (default)` : words.unset;
  if (!required || value === undefined) options.unshift({ choice: undefined, label: unset });
  return h(
    "select",
    {
      ...props,
      selectedIndex: options.findIndex(isChosen),
      onchange: ({ target }) => set(key, options[target.selectedIndex].choice),
    },
    options.map(({ choice, label }) => h("option", { value: choice === undefined ? "" : label }, label)),
  );
}

/** @param {Key} key @param {Props} props */
function textBox(key, props) {
  const { entry, path, spec, value, filed, typed } = key;
  const isSecret = spec.kind === "secret";
  // What stands for a stored password, and a name that the page made up, are replaced as a whole.
  const isStandIn = !typed && (isSecret || (!entry.filed && path.join() === "name"));
  return h("input", {
    ...props,
    ...AS_TYPED,
    ...(isSecret && { type: "password", autocomplete: "new-password" }),
    value: typed?.text ?? asText(value),
    placeholder: asText(spec.default),
    inputmode: spec.kind === "number" && !spec.signed ? "decimal" : null, // that keypad may lack a minus sign
    onfocus: ({ target }) => isStandIn && target.select(),
    oninput({ target: { value: text } }) {
      const isAsFiled = text === asText(filed) && text !== "";
      /** @type {Json} */
      const reading = isAsFiled ? { value: filed } : readTyped(text, path.at(-1), spec, key.words.unit);
      set(key, reading.question ? value : reading.value, { text, ...reading });
    },
  });
}

/** @param {Key} key @param {Props} props */
function tickBox(key, props) {
  const { default: usual } = key.spec;
  const onchange = (/** @type {Json} */ { target: { checked } }) =>
    set(key, checked === usual && key.filed !== usual ? undefined : checked);
  return h("input", { ...props, type: "checkbox", checked: Boolean(key.value ?? usual), onchange });
}
