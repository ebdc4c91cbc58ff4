// One key of an entry as a control, with its help, its old value and its faults beneath.
//
// A `key` is `{ entry, path, spec, words, options(), faults(), set(value, typed), revert() }`. Each function here returns
// `{ element, refresh }`, and `refresh` shows the latest without replacing the control that is being used.

import { describeValue } from "./changes.js";
import { button, h, refill } from "./dom.js";
import { readTyped } from "./reading.js";
import { asText, isTable, same, valueAt } from "./values.js";

/** The same from one drawing to the next, so that the focus can be given back. */
export const controlId = (entry, path) => `entry-${entry.id}-${encodeURIComponent(path.join("."))}`;

const valueOf = ({ entry, path }) => valueAt(entry.values, path);
const typedIn = ({ entry, path }) => entry.typed[JSON.stringify(path)];

function select(key) {
  const { required, default: usual } = key.spec;
  let options;
  const control = h("select", { onchange: () => key.set(options[control.selectedIndex][0]) });
  const refresh = () => {
    const value = valueOf(key);
    options = key.options();
    const isChosen = ([one]) => one === value || (typeof value === "string" && one === value.toLowerCase());
    if (value !== undefined && !options.some(isChosen)) options.unshift([value, `${asText(value)} (not suitable)`]);
    if (!required || value === undefined)
      options.unshift([undefined, required ? "Choose…" : usual ? `${usual} (default)` : key.words.unset]);
    refill(control, options, () =>
      options.map(([one, label]) => h("option", { value: one === undefined ? "" : label }, label)),
    );
    control.selectedIndex = options.findIndex(isChosen);
  };
  return { control, refresh };
}

function textBox(key) {
  const { kind, signed, default: usual } = key.spec;
  const control = h("input", {
    type: kind === "secret" ? "password" : null,
    value: typedIn(key)?.text ?? asText(valueOf(key)),
    placeholder: asText(usual),
    inputmode: kind === "number" && !signed ? "decimal" : null, // that keypad may lack a minus sign
    autocomplete: kind === "secret" ? "new-password" : "off",
    autocapitalize: "none",
    autocorrect: "off",
    spellcheck: "false",
    oninput() {
      const [text, filed] = [control.value, valueAt(key.entry.filed, key.path)];
      const isAsFiled = text === asText(filed) && text !== "";
      const reading = isAsFiled ? { value: filed } : readTyped(text, key.path.at(-1), key.spec, key.words.unit);
      key.set(reading.question ? valueOf(key) : reading.value, { text, ...reading });
    },
  });
  // What stands for a stored password is replaced as a whole.
  if (kind === "secret") control.addEventListener("focus", () => control.select());
  return { control };
}

function tickBox(key) {
  const [isOn, usual] = [Boolean(valueOf(key) ?? key.spec.default), key.spec.default];
  const asFiled = (on) => valueAt(key.entry.filed, key.path) === on;
  const control = h("input", {
    type: "checkbox",
    checked: isOn,
    onchange: () => key.set(control.checked === usual && !asFiled(usual) ? undefined : control.checked),
  });
  return { control };
}

function remarks(key) {
  const { entry, path, words, spec } = key;
  const [typed, faults, filed] = [typedIn(key), key.faults(), valueAt(entry.filed, path)];
  const hadPlace = isTable(valueAt(entry.filed, path.slice(0, -1)));
  const isChanged = spec.kind === "table" ? !filed !== !valueOf(key) : !same(filed, valueOf(key));
  const unknown = spec.kind === "unknown" && "Pixelspan has no such key. Empty the box to remove it.";
  return {
    faults: typed?.question ? [typed.question] : faults,
    answers: typed?.answers ?? [],
    help: typed?.note || unknown || words.help,
    was: hadPlace && isChanged && describeValue(filed ?? (spec.kind === "switch" ? spec.default : null) ?? undefined),
  };
}

export function keyField(key) {
  const { kind, default: usual } = key.spec;
  const isTicked = kind === "table" || (kind === "switch" && usual !== null);
  const { control, refresh: refreshControl } = (isTicked ? tickBox : key.options ? select : textBox)(key);
  const id = controlId(key.entry, key.path);
  const below = h("div.remarks", { id: `${id}-remarks` });
  control.id = id;
  control.setAttribute("aria-describedby", below.id);
  const element = h(
    "div.key",
    { "data-key": key.path.at(-1) },
    isTicked
      ? h("label.switch", control, key.words.label)
      : h("div.field", h("label", { for: id }, key.words.label), control),
    below,
  );
  const thenFocus = (act) => () => {
    control.focus({ preventScroll: true }); // the button that was pressed is about to go
    act();
  };
  const answer = (value) =>
    button(
      asText(value),
      thenFocus(() => key.set(value)),
    );
  const draw = ({ faults, answers, help, was }) => [
    faults.length ? faults.map((fault) => h("p.fault", fault)) : help && h("p.hint", help),
    answers.length > 0 && h("div.row", answers.map(answer)),
    was && button([h("span", `Was ${was}.`), " Put back"], thenFocus(key.revert), "link.was"),
  ];
  const refresh = () => {
    const state = remarks(key);
    refreshControl?.();
    refill(below, state, draw);
    control.ariaInvalid = state.faults.length ? "true" : null;
  };
  return { element, refresh };
}
