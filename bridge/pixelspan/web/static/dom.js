// Every element is made here, from nodes and text and never from markup, so names from the network stay text.

export const PROTOCOLS = { sacn: "sACN", artnet: "Art-Net", ddp: "DDP" };

/** h("p.note", { onclick }, "text", child). Null, false and undefined are left out. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = ["svg", "path"].includes(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, rest);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return element;
}

const drawnFrom = new WeakMap();

/** Redraws only when `data` differs from last time, which keeps a selection or a tap in progress. */
export function refill(element, data, draw) {
  const key = JSON.stringify(data);
  if (drawnFrom.get(element) !== key) fill(element, draw(data));
  drawnFrom.set(element, key);
}

const rowsIn = new WeakMap();

/**
 * Keeps one row in `parent` for each of `items`, and returns them. `make(item)` gives `{ element, update(item) }`. A row
 * lasts for as long as its key does, and so do the focus, a selection and a tap in it.
 */
export function keyed(parent, items, keyOf, make) {
  const before = rowsIn.get(parent) ?? new Map();
  const rows = new Map();
  items.forEach((item, place) => {
    const key = keyOf(item, place);
    rows.set(key, before.get(key) ?? make(item));
    rows.get(key).update(item);
  });
  rowsIn.set(parent, rows);
  for (const [key, row] of before) if (!rows.has(key)) row.element.remove();
  const focused = document.activeElement;
  let next = parent.firstChild;
  for (const { element } of rows.values()) {
    if (element === next) next = next.nextSibling;
    else parent.insertBefore(element, next);
  }
  if (focused !== document.activeElement) focused.focus({ preventScroll: true });
  return [...rows.values()];
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function setPill(element, { words, tone = "" }) {
  setText(element, words);
  element.className = `pill ${tone}`;
}

export const button = (label, onclick, kind = "") => h(`button.${kind}`, { type: "button", onclick }, label);
export const pill = (text, tone = "") => h(`span.pill.${tone}`, text);
export const field = (label, control) => h("label.field", label, control);
export const card = (title, extra, ...body) => h("section.card", h("div.head", h("h2", title), extra), body);

export const number = (value, digits = 0) =>
  value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
export const amps = (value) => number(value, value < 1 ? 2 : value < 100 ? 1 : 0);
export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

/** "a, b and 3 more" */
export function listed(names, most) {
  const shown = names.length > most + 1 ? [...names.slice(0, most), `${number(names.length - most)} more`] : names;
  return [shown.slice(0, -1).join(", "), shown.at(-1)].filter(Boolean).join(" and ");
}

export function size(bytes) {
  const power = Math.min(3, Math.max(1, Math.floor(Math.log2(bytes || 1) / 10)));
  const value = bytes / 1024 ** power;
  return `${number(value, value < 10 ? 1 : 0)} ${["kB", "MB", "GB"][power - 1]}`;
}

/** A row of buttons of which one is pressed. `onChoose` may return false to refuse. */
export function segments(labels, chosen, onChoose) {
  const buttons = Object.entries(labels).map(([key, label]) => [
    key,
    button(label, () => onChoose(key) !== false && press(key)),
  ]);
  const press = (chosen) => buttons.forEach(([key, made]) => made.setAttribute("aria-pressed", key === chosen));
  press(chosen);
  return Object.assign(
    h(
      "div.segments",
      buttons.map(([, made]) => made),
    ),
    { press },
  );
}

/** A whole number between buttons large enough for gloves. */
export function stepper(label, value, [lowest, highest], onChange, steps = [1]) {
  const input = h("input", { inputmode: "numeric", "aria-label": label, value });
  const set = (wanted) => {
    value = Math.min(highest, Math.max(lowest, Number.isInteger(wanted) ? wanted : value));
    input.value = value;
    onChange(value);
  };
  input.addEventListener("change", () => set(parseInt(input.value, 10)));
  const by = (step) => button(`${step < 0 ? "−" : "+"}${Math.abs(step)}`, () => set(value + step));
  return h(
    "div.stepper",
    [...steps].reverse().map((step) => by(-step)),
    input,
    steps.map(by),
  );
}

/** Shows a long list a page at a time. It hides itself while one page is enough. */
export class Pager {
  #place;
  #label = h("span");
  #back = button("‹", () => this.#turn(-1));
  #on = button("›", () => this.#turn(1));
  element = h("div.pager", { hidden: true }, this.#back, this.#label, this.#on);

  /** `place` holds the first item's index, and may be one that outlives the view. */
  constructor(size, onTurn, place = {}) {
    this.#place = place;
    this.size = size;
    this.onTurn = onTurn;
    this.#back.setAttribute("aria-label", "Previous page");
    this.#on.setAttribute("aria-label", "Next page");
  }

  get first() {
    return this.#place.first ?? 0;
  }

  set first(first) {
    this.#place.first = first;
  }

  page(items) {
    if (this.first >= items.length) this.first = 0;
    const last = Math.min(this.first + this.size, items.length);
    this.element.hidden = items.length <= this.size;
    setText(this.#label, `${this.first + 1}–${last} of ${items.length}`);
    this.#back.disabled = this.first === 0;
    this.#on.disabled = last === items.length;
    return items.slice(this.first, last);
  }

  #turn(direction) {
    this.first += direction * this.size;
    const [pressed, other] = direction > 0 ? [this.#on, this.#back] : [this.#back, this.#on];
    this.onTurn();
    if (pressed.disabled) other.focus({ preventScroll: true });
  }
}

let toastTimer;

export function toast(message, tone = "") {
  const element = Object.assign(document.getElementById("toast"), { textContent: message, className: tone });
  element.hidden = false;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (element.hidden = true), tone === "error" ? 8000 : 3000);
}
