// The Test view: choose what to light, and how.

import { complain, hasToken } from "./api.js";
import { button, card, count, fill, h, refill, segments, setText, stepper } from "./dom.js";
import { lengthSearch } from "./length.js";
import { orderSearch } from "./order.js";
import { replaceTest, startTest } from "./pattern.js";
import { replacePath } from "./places.js";
import { Preview } from "./preview.js";
import { kept, named, store } from "./store.js";
import { EVERYTHING, findTarget, keyOf, TargetPicker } from "./targets.js";
import { Search } from "./wizards.js";

const TOOLS = { solid: "Colour", chase: "Chase", pixel: "Pixel", length: "Length", order: "Order" };
const COLORS = { Red: [1, 0, 0], Green: [0, 1, 0], Blue: [0, 0, 1], White: [1, 1, 1], Off: [0, 0, 0] };
const MOST_PREVIEWED = 120;
const MOST_SEARCHES = 20;
const MOST_UNSENT = 3;
const NO_STRIPS = "This rig has no strips, and test patterns never touch fixtures.";
const NOTE = "Tests ignore the master, but keep to null pixels and current limits. The show comes back by itself.";
const chosen = kept("test", { names: null, tool: "solid", percent: 50, pixel: 1, searches: new Map() });

/** The path may name a strip or an output: `#test/strip/NAME`, and then a tool: `#test/strip/NAME/length`. */
export function testView(signal, kind, name, tool) {
  let rig, target, search;
  if (Object.hasOwn(TOOLS, tool)) chosen.tool = tool;
  const picker = new TargetPicker((names) => {
    choose(names, true);
    const path = Object.entries(names).find(([, value]) => value !== null) ?? [];
    replacePath("test", ...path);
    showTool();
    update();
  });
  const tools = segments(TOOLS, chosen.tool, (tool) => ((chosen.tool = tool), showTool(), update()));
  const unsent = h("div.unsent", { role: "status" });
  const panel = h("div.tool");
  const controls = h("div.controls", { hidden: true }, picker.element, tools, unsent, panel, h("p.facts", NOTE));
  const waiting = h("p.empty", "Waiting for the controller…");
  const preview = new Preview(signal);
  const wire = card("On the wire", null, preview.element);
  if (name !== undefined && Object.hasOwn(EVERYTHING, kind)) choose({ ...EVERYTHING, [kind]: name }, false);

  function showTool() {
    const names = chosen.names ?? { ...EVERYTHING, strip: rig.strips.length === 1 ? rig.strips[0].name : null };
    chosen.names = rig.strips.length ? names : chosen.names;
    picker.show(names);
    target = findTarget(rig, names);
    search = target && searchFor(target);
    if (!search) refill(panel, [chosen.tool, target], () => plainTool(target));
    else refill(panel, [chosen.tool, names], () => search.element);
  }

  function update() {
    if (rig !== store.rig) {
      picker.list((rig = store.rig));
      showTool();
    }
    setText(waiting, NO_STRIPS);
    waiting.hidden = rig.strips.length > 0;
    controls.hidden = !rig.strips.length;
    wire.hidden = !target;
    search?.update();
    refill(unsent, target && !store.stale ? failedOutputs(target) : [], describeFailures);
    if (target) showPreview(preview, target);
  }

  wire.hidden = true;
  return { element: h("div.columns.even", card("Test", null, waiting, controls), wire), update };
}

/** What was lit goes dark. A colour or a chase may follow to the new choice, which suits a walk along the strips. */
function choose(names, mayFollow) {
  const before = chosen.names;
  chosen.names = names;
  if (!before || keyOf(before) === keyOf(names)) return;
  chosen.pixel = 1;
  const follows = (pattern) => mayFollow && pattern === chosen.tool && ["solid", "chase"].includes(pattern);
  if (hasToken()) replaceTest(before, ({ pattern, color }) => (follows(pattern) ? { ...names, pattern, color } : null));
}

/** The chosen tool's search, with the answers given so far. Null if it is no search, or cannot search this target. */
function searchFor(target) {
  const { tool, searches } = chosen;
  const begin = { length: lengthSearch, order: orderSearch }[tool];
  if (!begin || !target.output || (tool === "length" && target.strips.length > 1)) return null;
  const key = tool + keyOf(target.names);
  const search = searches.get(key) ?? new Search();
  searches.delete(key);
  searches.set(key, search);
  if (searches.size > MOST_SEARCHES) searches.delete(searches.keys().next().value);
  search.about(subjectOf(target), begin(target));
  return search;
}

/** All that an answer rests on. That includes where the strips start on the wire, which those before them decide. */
function subjectOf({ output, strips }) {
  const keys = ["name", "first_led", "pixels", "group", "null_end", "order"];
  return [output.name, strips.map((strip) => keys.map((key) => strip[key]))];
}

function plainTool(target) {
  if (!target) return h("p.empty", "The config no longer has this. Choose something else above.");
  if (chosen.tool === "length") return h("p.empty", "Choose one strip above to find its length.");
  if (chosen.tool === "order") return h("p.empty", "Choose a strip or an output above to find its colour order.");
  return chosen.tool === "pixel" ? pixelTool(target) : colorTool(target);
}

function failedOutputs({ strips }) {
  const names = new Set(strips.map((strip) => store.rig.outputs[strip.output].name));
  const outputs = [...names].map((name) => named(store.status.outputs, name));
  return outputs.filter((output) => output && output.state !== "ok").map(({ name, detail }) => ({ name, detail }));
}

function describeFailures(outputs) {
  const more = outputs.length - MOST_UNSENT;
  return [
    outputs.slice(0, MOST_UNSENT).map(({ name, detail }) => h("p.fault", `No test reaches “${name}”: ${detail}.`)),
    more > 0 && h("p.fault", `The same goes for ${count(more, "other output")}.`),
  ];
}

function showPreview(preview, { strips }) {
  preview.show(strips.slice(0, MOST_PREVIEWED).flatMap(({ name }) => named(store.status.strips, name) ?? []));
}

const scaled = (color) => color.map((level) => Math.round(Math.sign(level) * 2.55 * chosen.percent));

/** It changes a test that runs, and never starts one. */
function levelSlider(names, pattern) {
  const shown = h("output", `${chosen.percent} %`);
  const slider = h("input", {
    type: "range",
    min: 5,
    max: 100,
    step: 5,
    value: chosen.percent,
    "aria-label": "Level",
    oninput: () => (shown.value = `${(chosen.percent = Number(slider.value))} %`),
    onchange: () =>
      replaceTest({ ...names, pattern }, ({ color, pixel }) => ({ ...names, pattern, pixel, color: scaled(color) })),
  });
  return h("div.field", h("span", "Level ", shown), slider);
}

function colorTool({ names, strips }) {
  const pattern = chosen.tool;
  const light = (color) => startTest({ ...names, pattern, color: scaled(color) }).catch(complain);
  const hasWhite = strips.some((strip) => strip.order.length === 4);
  const colors = { ...COLORS, ...(hasWhite && { "White LED": [0, 0, 0, 1] }) };
  const swatch = ([name, color]) => button(name, () => light(color), `swatch.${name.split(" ")[0].toLowerCase()}`);
  return [h("div.swatches", Object.entries(colors).map(swatch)), levelSlider(names, pattern)];
}

function pixelTool({ names, strips }) {
  const pixels = strips.reduce((sum, strip) => sum + strip.pixels, 0);
  chosen.pixel = Math.min(chosen.pixel, pixels);
  const light = () =>
    startTest({ ...names, pattern: "pixel", pixel: chosen.pixel, color: scaled(COLORS.White) }).catch(complain);
  const steps = stepper("Pixel", chosen.pixel, [1, pixels], (pixel) => ((chosen.pixel = pixel), light()), [1, 10]);
  return [
    h("div.field", `One of ${count(pixels, "pixel")}`, steps),
    button("Light it", light, "primary.large"),
    levelSlider(names, "pixel"),
  ];
}
