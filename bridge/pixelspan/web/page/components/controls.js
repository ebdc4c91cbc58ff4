// Buttons, boxes and other small parts. None keeps state of its own.

import { count, number } from "../format.js";
import { during, h } from "../render.js";
import { explain } from "../state/api.js";
import { store } from "../state/store.js";

/** @type {Record<string, string>} */
const ICONS = {
  overview: "M3 12h4l3-8 4 16 3-8h4",
  channels: "M5 20V10M10 20V4M15 20v-7M20 20V8",
  test: "M10 21h4M9 17h6v-2.5a6.2 6.2 0 1 0-6 0z",
  sequences: "M4 6h16M4 12h7M4 18h7M15 11v8l6-4z",
  config: "M4 7h8m4 0h4M14 4v6M4 17h4m4 0h8M10 14v6",
  system: "M7 7h10v10H7zM10 3v4m4-4v4m-4 10v4m4-4v4M3 10h4m-4 4h4m10-4h4m-4 4h4",
  peers: "M9 3h6v6H9zM3 15h6v6H3zM15 15h6v6h-6zM12 9v3M6 15v-3h12v3",
  search: "M10.5 4a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13zm5 11.5L21 21",
};
/** For a box in which names and numbers are typed. */
export const AS_TYPED = { autocomplete: "off", autocapitalize: "none", autocorrect: "off", spellcheck: "false" };

/** @param {string} name */
export const icon = (name) => h("svg.icon", { viewBox: "0 0 24 24" }, h("path", { d: ICONS[name] }));
/** @param {Condition} condition */
export const pill = ({ words, tone = "" }) => h(`span.pill.${tone}`, words);
/** @param {View} title @param {View} extra @param {...View} body */
export const card = (title, extra, ...body) => h("section.card", h("div.head", h("h2", title), extra), body);
/** @param {string} label @param {number} [value] Without it, the bar only shows that something goes on. */
export const progress = (label, value) =>
  h("progress", { key: value == null, "aria-label": label, ...(value != null && { value }) });
/** Opens the dialog that it is in. */
export const modal = during("modal", (_, dialog) => dialog.showModal());

/**
 * One that `isOff` is dim and does nothing. It is never `disabled`, which would drop the focus.
 * @param {View} label @param {Handler} onclick @param {Props} props
 */
export function button(label, onclick, { kind = "", isOff = false, ...props } = {}) {
  const off = isOff ? { "aria-disabled": true } : { onclick };
  return h(`button.${kind}`, { type: "button", ...off, ...props }, label);
}

/** A button that asks for files. @param {View} label @param {(files: File[]) => unknown} take @param {Props} props */
export function fileButton(label, take, { multiple, accept, ...props }) {
  /** @param {{ target: HTMLInputElement }} event */
  function onchange({ target }) {
    const files = [...target.files];
    target.value = "";
    return files.length && take(files);
  }
  const chooser = h("input", { type: "file", hidden: true, multiple, accept, onchange });
  return [button(label, ({ currentTarget }) => currentTarget.nextSibling.click(), props), chooser];
}

/** The props of an element that files can be dropped on. @param {(files: File[]) => unknown} take @returns {Props} */
export const takesDrops = (take) => ({
  ondragover: (event) => event.preventDefault(),
  ondrop(event) {
    event.preventDefault();
    return take([...event.dataTransfer.files]);
  },
});

/** Buttons of which one is pressed. @param {Json} labels @param {string} chosen @param {(key: string) => unknown} choose */
export function segments(labels, chosen, choose) {
  const buttons = Object.keys(labels).map((key) =>
    button(labels[key], () => choose(key), { "aria-pressed": key === chosen }),
  );
  return h("div.segments", buttons);
}

/** The props of a box whose text is kept in `store.typed`. @param {string} name @returns {Props} */
export const typedAs = (name, otherwise = "") => ({
  value: store.typed[name] ?? otherwise,
  oninput: ({ target }) => Object.assign(store.typed, { [name]: target.value }),
});

/** A tick box for one of the names in `store.ticked[list]`. @param {string} list @param {string} name @param {View} label */
export function tickBox(list, name, label) {
  const others = store.ticked[list].filter((each) => each !== name);
  const onchange = (/** @type {Json} */ { target }) => {
    store.ticked[list] = target.checked ? [...others, name] : others;
  };
  const checked = store.ticked[list].includes(name);
  return h("label.switch", { key: name }, h("input", { type: "checkbox", checked, onchange }), label);
}

/** A labelled box whose text is kept in `store.typed`. @param {string} label @param {string} name @param {Props} props */
export const typedField = (label, name, props = {}, otherwise = "") =>
  h("label.field", label, h("input", { ...AS_TYPED, ...typedAs(name, otherwise), ...props }));

/**
 * A whole number between buttons large enough for gloves.
 * @param {string} label @param {number} value @param {number[]} range @param {(value: number) => unknown} onChange
 */
export function stepper(label, value, [lowest, highest], onChange, steps = [1]) {
  /** @param {number} wanted */
  function set(wanted) {
    delete store.typed[label];
    return onChange(Math.min(highest, Math.max(lowest, Number.isInteger(wanted) ? wanted : value)));
  }
  const by = (/** @type {number} */ step) =>
    button(`${step < 0 ? "−" : "+"}${Math.abs(step)}`, () => set(value + step));
  const input = h("input", {
    ...typedAs(label, String(value)),
    inputmode: "numeric",
    "aria-label": label,
    onchange: ({ target }) => set(parseInt(target.value, 10)),
    onblur: () => delete store.typed[label],
  });
  return h("div.stepper", steps.map((step) => by(-step)).reverse(), input, steps.map(by));
}

/** One page of a long list, and its buttons. @type {<T>(name: string, items: T[], size: number) => [T[], View]} */
export function paged(name, items, size) {
  const first = store.pages.get(name) < items.length ? store.pages.get(name) : 0;
  const last = Math.min(first + size, items.length);
  const back = button("‹", () => store.pages.set(name, first - size), { "aria-label": "Previous page", isOff: !first });
  const on = button("›", () => store.pages.set(name, last), {
    "aria-label": "Next page",
    isOff: last === items.length,
  });
  const pager = h("div.pager", back, h("span", `${first + 1}–${last} of ${items.length}`), on);
  return [items.slice(first, last), items.length > size && pager];
}

/** A `details` that stays as it was left. @param {Props} props @param {View} summary @param {...View} body */
export function fold({ key, kind = "more", isOpen = false, id }, summary, ...body) {
  const open = store.folds.get(key) ?? isOpen;
  /** @param {Event} event */
  function onclick(event) {
    event.preventDefault();
    store.folds.set(key, !open);
  }
  return h(`details.${kind}`, { key, open }, h("summary", { id, onclick }, summary), body);
}

/** The first `most` lines, and how many more there are. @param {View[]} lines */
export function list(lines, most = Infinity, kind = "") {
  const more = lines.length > most ? [`and ${number(lines.length - most)} more`] : [];
  const items = [...lines.slice(0, most), ...more].map((line) => h("li", line));
  return h(`ul.${kind}`, items);
}

/** The first few, and the rest in a fold. `unlisted` counts those that the service left out. */
export function changeList(/** @type {string} */ key, /** @type {string[]} */ changes, unlisted = 0) {
  const shown = changes.length > 4 ? 3 : changes.length; // a fold takes a line itself, so one alone is never folded
  const rest = [...changes.slice(shown), ...(unlisted ? [`and ${number(unlisted)} that are not listed`] : [])];
  const summary = count(changes.length - shown + unlisted, "more change");
  return [list(changes.slice(0, shown)), rest.length > 0 && fold({ key }, summary, list(rest))];
}

/** A refusal in full, for where there is no field to mark. @param {import("../state/api.js").Refused} error */
export function refusal(error) {
  const message = explain(error);
  const faults = (error.faults ?? []).map((fault) => fault.message).filter((fault) => !message.includes(fault));
  return [h("p.fault", message), faults.length > 0 && list(faults, 5, "fault")];
}
