// Live pictures of strips: round LEDs while there is room for them, then bars, then tiles. A zigzag is drawn as its grid.

import { during, h } from "../render.js";
import { read } from "../state/api.js";
import { conditionOf, outputCondition, sizeOf } from "../state/conditions.js";
import { linkTo } from "../state/places.js";
import { watch } from "../state/status.js";
import { named, store } from "../state/store.js";
import { pill } from "./controls.js";
import { drawBlocks, drawDots, PITCH } from "./pictures.js";

const MOST_AS_DOTS = 6;
const MOST_AS_BARS = 16;
const MOST_COLORS = 512;
const MOST_ROWS = 6;
/** @type {Record<string, number>} */
const GRID_SIDES = { dots: 64, bars: 48, tiles: 24 };

/** At most 128 strips of the status. `among` is how many there are on all pages. @param {Prop[]} strips */
export function preview(strips, { among = strips.length, isGrouped = false } = {}) {
  const look = among <= MOST_AS_DOTS ? "dots" : among <= MOST_AS_BARS ? "bars" : "tiles";
  const outputs = isGrouped ? [...new Set(strips.map(({ output }) => output))] : [null];
  const groups = outputs.map((output) => {
    const own = strips.filter((strip) => !isGrouped || strip.output === output);
    return h("div.group", { key: output }, isGrouped && heading(output, own), h("div.group-strips", own.map(stripRow)));
  });
  const pictures = watch("pictures", look, 100, (element) => readPictures(element, look));
  return strips.length > 0 && h("div.strips", { "data-as": look }, groups, pictures);
}

/** Those of the strips that are in sight or nearly so, by name. @param {Element} element @param {string} look */
async function readPictures(element, look) {
  const near = [...element.querySelectorAll("canvas")].filter(
    (canvas) => Math.abs(canvas.getBoundingClientRect().top - innerHeight / 2) < innerHeight,
  );
  if (!near.length || store.stale) return null;
  const room = near[0].clientWidth;
  const fits = look === "dots" ? MOST_ROWS * Math.floor(room / PITCH.least) : Math.round(room / 3);
  const width = Math.max(1, Math.min(MOST_COLORS, fits));
  const numbers = near.map((canvas) => canvas.dataset.number);
  const { strips } = await read(`api/preview?strips=${numbers}&width=${width}&grid=${GRID_SIDES[look]}`);
  return { look, room, strips };
}

/** Tiles have no room for words, so this says what the colours of their dots mean. @type {(o: string, s: Prop[]) => View} */
function heading(output, strips) {
  const states = strips.map((strip) => conditionOf(strip).state);
  const unfed = states.filter((state) => ["lost", "silent", "waiting"].includes(state));
  const faulty = states.filter((state) => state === "faulty");
  const tone = unfed.every((state) => state === "waiting") ? "" : "warning";
  const condition =
    (unfed.length && { words: `${unfed.length} without data`, tone }) ||
    (faulty.length && { words: `${faulty.length} with a problem`, tone: "warning" }) ||
    outputCondition(named(store.status.outputs, output));
  return h("a.title", { href: linkTo("overview", "output", output) }, h("h3", `Output ${output}`), pill(condition));
}

/** @param {Prop} strip */
function stripRow(strip) {
  const { name } = strip;
  const { state, words } = conditionOf(strip);
  const rigged = named(store.rig.strips, name);
  const facts = h("span.facts", h("span.size", `${sizeOf(strip)} · `), words);
  const canvas = {
    width: 1,
    height: 1,
    role: "img",
    "aria-label": `Preview of ${name}`,
    "data-number": rigged?.number,
  };
  return h(
    `a.strip.${rigged?.grid ? "grid" : ""}`,
    { key: name, href: linkTo("test", "strip", name), "data-state": state },
    h("div.title", h("span.dot"), h("span.name", name), facts),
    h("div.tray", h("canvas", canvas, painting(name))),
  );
}

/** Paints the canvas that it is in, whenever the strip's picture changes. @param {string} name */
function painting(name) {
  const { look, room, strips } = store.answers.pictures ?? {};
  const { colors, columns } = (strips && named(strips, name)) ?? {};
  if (colors === undefined) return null;
  return during(`${look} ${room} ${columns} ${colors}`, (_, canvas) => {
    const each = colors.match(/.{6}/g) ?? ["000000"];
    return look === "dots" ? drawDots(canvas, each, room, columns) : drawBlocks(canvas, each, columns);
  });
}
