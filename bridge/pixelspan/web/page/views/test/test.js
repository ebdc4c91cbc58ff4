// The Test view: choose what to light, and how. Its path may name a strip or an output, and then a tool:
// `#test/strip/NAME/length`.

import { AS_TYPED, button, card, segments, stepper, typedAs } from "../../components/controls.js";
import { preview } from "../../components/preview.js";
import { shapesCard, shapesWith } from "../../components/shapes.js";
import { slider } from "../../components/slider.js";
import { count } from "../../format.js";
import { during, h } from "../../render.js";
import { complain } from "../../state/api.js";
import { replaceTest, startTest } from "../../state/lights.js";
import { replacePath } from "../../state/places.js";
import { EVERYTHING, findTarget, keyOf } from "../../state/searches.js";
import { cached, goTo, named, redraw, store } from "../../state/store.js";
import { bestFirst } from "../../state/words.js";
import { lengthSearch } from "./length.js";
import { orderSearch } from "./order.js";
import { searchPanel } from "./search.js";
import { wiringSearch } from "./wiring.js";

const TOOLS = { solid: "Colour", chase: "Chase", pixel: "Pixel", length: "Length", order: "Order" };
const GRID_TOOLS = { ...TOOLS, wiring: "Wiring" };
const COLORS = { Red: [1, 0, 0], Green: [0, 1, 0], Blue: [0, 0, 1], White: [1, 1, 1], Off: [0, 0, 0] };
const MOST_PREVIEWED = 120;
const MOST_UNSENT = 3;
const MOST_WITHOUT_SEARCH = 12;
const MOST_MATCHES = 6;
const NO_STRIPS = "This rig has no strips, and test patterns never touch fixtures.";
const NOTE = "Tests ignore the master, but keep to null pixels and current limits. The show comes back by itself.";
const { tools } = store;

/** @param {...string} path */
export function testView(...path) {
  const { strips } = store.rig;
  if (!strips.length) return card("Test", null, h("p.empty", NO_STRIPS));
  const names = tools.names ?? { ...EVERYTHING, strip: strips.length === 1 ? strips[0].name : null };
  const target = findTarget(names);
  const shown = (target?.strips.slice(0, MOST_PREVIEWED) ?? []).map(({ name }) => named(store.status.strips, name));
  const controls = h(
    "div.controls",
    picker(names),
    segments(
      store.rig.shapes.some(({ grid }) => grid) || tools.tool === "wiring" ? GRID_TOOLS : TOOLS,
      tools.tool,
      (tool) => Object.assign(tools, { tool }),
    ),
    h("div.unsent", { role: "status" }, target && !store.stale && failures(target)),
    h("div.tool", { key: tools.tool }, panel(target)),
    h("p.facts", NOTE),
    during("land", () => land(path, names)),
  );
  return h(
    "div.columns.even",
    card("Test", null, controls),
    target && h("div.stack", shapesCard(shapesWith(target.strips)), card("On the wire", null, preview(shown))),
  );
}

/** @param {string[]} path @param {Names} usual */
function land([kind, name, tool], usual) {
  if (Object.hasOwn(GRID_TOOLS, tool)) tools.tool = tool;
  choose(name !== undefined && Object.hasOwn(EVERYTHING, kind) ? { ...EVERYTHING, [kind]: name } : usual);
  redraw();
}

/** What was lit goes dark. A colour or a chase may follow instead, for a walk along the strips. @param {Names} names */
function choose(names, mayFollow = false) {
  const before = tools.names;
  tools.names = names;
  if (!before || keyOf(before) === keyOf(names)) return;
  tools.pixel = 1;
  const follows = mayFollow && ["solid", "chase"].includes(tools.tool) && tools.tool;
  replaceTest(before, ({ pattern, color }) => (pattern === follows ? { ...names, pattern, color } : null));
}

/** @param {Names} names */
function pick(names) {
  store.typed.target = "";
  choose(names, true);
  replacePath("test", ...(Object.entries(names).find(([, value]) => value !== null) ?? []));
}

/** @param {Names} names */
const labelOf = ({ strip, output }) => strip ?? (output === null ? "Everything" : `Output ${output}`);
/** @param {Names} names */
const option = (names) => h("option", { value: keyOf(names) }, labelOf(names));

const choicesIn = cached((/** @type {Rig} */ rig) => {
  const strips = rig.strips.map(({ name }) => ({ ...EVERYTHING, strip: name }));
  const used = new Set(rig.strips.map((strip) => rig.outputs[strip.output].name));
  const outputs = [...used].map((output) => ({ ...EVERYTHING, output }));
  const groups = [
    h("optgroup", { label: "Strips" }, strips.map(option)),
    h("optgroup", { label: "Outputs" }, outputs.map(option)),
  ];
  return { all: [...strips, ...outputs], options: [option(EVERYTHING), groups] };
});

/** A choice that the rig lacks stays chosen, so that no tap lights something else in its place. @param {Names} names */
function picker(names) {
  const { all, options } = choicesIn(store.rig);
  const gone = !findTarget(names) && h("option", { disabled: true, value: keyOf(names) }, `${labelOf(names)} (gone)`);
  const select = h(
    "select",
    { value: keyOf(names), onchange: ({ target }) => pick(JSON.parse(target.value)) },
    gone,
    options,
  );
  const hasSearch = store.rig.strips.length > MOST_WITHOUT_SEARCH;
  return h("div.targets", hasSearch && targetSearch(all), h("label.field", "What to light", select));
}

/** @param {Names[]} choices */
function targetSearch(choices) {
  const text = store.typed.target?.trim();
  /** @type {Names[]} */
  const found = text ? bestFirst(choices, text, labelOf) : [];
  const more = found.length - MOST_MATCHES;
  /** @param {Names} names @param {UIEvent} event */
  function take(names, event) {
    pick(names);
    if (event.detail === 0) goTo(".targets select"); // only for a keyboard, since a phone would open the list
  }
  const words = "Find a strip or an output";
  const onkeyup = (/** @type {KeyboardEvent} */ event) => event.key === "Enter" && found[0] && take(found[0], event);
  const box = { type: "search", placeholder: words, "aria-label": words, enterkeyhint: "go", onkeyup };
  const matches = h(
    "div.matches",
    found.slice(0, MOST_MATCHES).map((names) => button(labelOf(names), (event) => take(names, event))),
    more > 0 && h("p.facts", `Type more to see ${count(more, "other")}.`),
    text && !found.length && h("p.facts", "No strip or output has that name."),
  );
  return [h("input", { ...box, ...AS_TYPED, ...typedAs("target") }), matches];
}

/** @param {Target} target */
function failures({ strips }) {
  const names = new Set(strips.map((strip) => store.rig.outputs[strip.output].name));
  const failed = store.status.outputs.filter(({ name, state }) => names.has(name) && state !== "ok");
  const more = failed.length - MOST_UNSENT;
  return [
    failed.slice(0, MOST_UNSENT).map(({ name, detail }) => h("p.fault", `No test reaches “${name}”: ${detail}.`)),
    more > 0 && h("p.fault", `The same goes for ${count(more, "other output")}.`),
  ];
}

/** @param {Target} target */
function panel(target) {
  if (!target) return h("p.empty", "The config no longer has this. Choose something else above.");
  if (tools.tool === "wiring") {
    const grids = shapesWith(target.strips).filter(({ grid }) => grid);
    if (grids.length === 1) return searchPanel(target, () => wiringSearch(grids[0]));
    return h("p.empty", "Choose any strip of a grid above to find the grid’s wiring.");
  }
  if (tools.tool === "length") {
    const isOneStrip = target.output && target.strips.length === 1;
    return isOneStrip ? searchPanel(target, lengthSearch) : h("p.empty", "Choose one strip above to find its length.");
  }
  if (tools.tool !== "order") return [tools.tool === "pixel" ? pixelTool(target) : colorTool(target), level(target)];
  if (target.output) return searchPanel(target, orderSearch);
  return h("p.empty", "Choose a strip or an output above to find its colour order.");
}

/** @param {number[]} color */
const scaled = (color) => color.map((each) => Math.round(Math.sign(each) * 2.55 * tools.percent));
/** @param {Names} names @param {number[]} color @param {Json} [more] */
const light = (names, color, more) =>
  startTest({ ...names, pattern: tools.tool, color: scaled(color), ...more }).catch(complain);

/** It changes a test that runs, and never starts one. @param {Target} target */
function level({ names }) {
  const keys = { ...names, pattern: tools.tool };
  const control = slider(
    { value: tools.percent, min: 5, step: 5, "aria-label": "Level" },
    (percent) => Object.assign(tools, { percent }),
    () => replaceTest(keys, ({ color, pixel }) => ({ ...keys, pixel, color: scaled(color) })),
  );
  return h("div.field", h("span", "Level ", h("output", `${tools.percent} %`)), control);
}

/** @param {Target} target */
function colorTool({ names, strips }) {
  const hasWhite = strips.some((strip) => strip.order.length === 4);
  const swatches = Object.entries({ ...COLORS, ...(hasWhite && { "White LED": [0, 0, 0, 1] }) }).map(
    ([name, color]) => {
      const kind = `swatch.${name.split(" ")[0].toLowerCase()}`;
      return button(name, () => light(names, color), { kind, "aria-disabled": store.stale });
    },
  );
  return h("div.swatches", swatches);
}

/** @param {Target} target */
function pixelTool({ names, strips }) {
  const pixels = strips.reduce((sum, strip) => sum + strip.pixels, 0);
  const chosen = Math.min(tools.pixel, pixels);
  /** @param {number} pixel */
  function show(pixel) {
    tools.pixel = pixel;
    return light(names, COLORS.White, { pixel });
  }
  return [
    h("div.field", `One of ${count(pixels, "pixel")}`, stepper("Pixel", chosen, [1, pixels], show, [1, 10])),
    button("Light it", () => show(chosen), { kind: "primary.large", "aria-disabled": store.stale }),
  ];
}
