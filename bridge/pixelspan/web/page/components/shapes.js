// Live pictures of grids, and of xLights' matrices, trees and custom models.

import { count, joined } from "../format.js";
import { during, h } from "../render.js";
import { read } from "../state/api.js";
import { linkTo } from "../state/places.js";
import { watch } from "../state/status.js";
import { named, store } from "../state/store.js";
import { card, paged } from "./controls.js";

const SHAPES_ON_A_PAGE = 6;
const MOST_LARGE = 2;
const TALLEST = 320;
const PADDING = 8;
const WIDEST_PITCH = 26;
const LEAST_PITCH_OF_DOTS = 5;
const UNLIT = 0x38; // so that the shape can be seen while it is dark

/** The shapes that have any of these strips. @param {{ name: string }[]} strips @returns {Shape[]} */
export function shapesWith(strips) {
  const numbers = new Set(strips.map(({ name }) => named(store.rig.strips, name)?.number));
  return store.rig.shapes.filter((shape) => shape.strips.some((number) => numbers.has(number)));
}

/** @param {Shape[]} shapes */
export function shapesCard(shapes) {
  if (!shapes.length) return null;
  const [shown, pager] = paged("shapes", shapes, SHAPES_ON_A_PAGE);
  const numbers = shown.map((shape) => store.rig.shapes.indexOf(shape));
  const route = `api/preview/shapes?shapes=${numbers}&side=${shown.length > MOST_LARGE ? 96 : 200}`;
  const pictures = watch("shapes", `${store.rigNumber} ${route}`, 200, async (element) => {
    const { top, bottom } = element.getBoundingClientRect();
    if (store.stale) return null;
    if (top > innerHeight || bottom < 0) return store.answers.shapes;
    return { ...(await read(route)), room: element.querySelector(".tray").clientWidth };
  });
  const tiles = shown.map((shape, place) => tile(shape, numbers[place]));
  return card(
    shapes.length > 1 ? "Shapes" : "Shape",
    pager,
    h(`div.shapes.${shown.length > MOST_LARGE ? "small" : ""}`, tiles, pictures),
  );
}

/** @param {Shape} shape @param {number} number */
function tile({ name, strips, grid }, number) {
  const { shapes = [], room } = store.answers.shapes ?? {};
  const { columns, colors } =
    shapes.find((/** @type {Json} */ each) => each.number === number && each.name === name) ?? {};
  const painting = colors && during(`${room} ${columns} ${colors}`, (_, canvas) => draw(canvas, colors, columns));
  const facts = joined(grid && `${grid.width} × ${grid.height}`, count(strips.length, "strip"));
  const first = store.rig.strips[strips[0]].name;
  return h(
    "a.shape",
    { key: number, href: linkTo("test", "strip", first, ...(grid ? ["wiring"] : [])) },
    h("div.title", h("span.name", name), h("span.facts", facts)),
    h("div.tray", h("canvas", { width: 1, height: 1, role: "img", "aria-label": `Picture of ${name}` }, painting)),
  );
}

/** `colors` has eight hex digits a cell, and a hole's are zero. @param {HTMLCanvasElement} canvas @param {string} colors @param {number} columns */
function draw(canvas, colors, columns) {
  const bytes = Uint8ClampedArray.from(colors.match(/../g), (pair) => parseInt(pair, 16));
  for (let at = 0; at < bytes.length; at += 4) {
    const grey = UNLIT - Math.max(bytes[at], bytes[at + 1], bytes[at + 2]);
    if (grey > 0) bytes.set([bytes[at] + grey, bytes[at + 1] + grey, bytes[at + 2] + grey], at);
  }
  const rows = bytes.length / 4 / columns;
  const room = canvas.parentElement.clientWidth - 2 * PADDING;
  const pitch = Math.min(WIDEST_PITCH, room / columns, Math.min(room, TALLEST) / rows);
  const scale = pitch < LEAST_PITCH_OF_DOTS ? 1 : Math.round(pitch * devicePixelRatio);
  Object.assign(canvas, { width: columns * scale, height: rows * scale });
  canvas.style.width = `${columns * pitch}px`;
  const context = canvas.getContext("2d");
  if (scale === 1) return context.putImageData(new ImageData(bytes, columns), 0, 0);
  for (let cell = 0; cell < columns * rows; cell++) {
    if (!bytes[4 * cell + 3]) continue;
    context.beginPath();
    context.arc(
      ((cell % columns) + 0.5) * scale,
      (Math.floor(cell / columns) + 0.5) * scale,
      0.42 * scale,
      0,
      2 * Math.PI,
    );
    context.fillStyle = `rgb(${bytes.slice(4 * cell, 4 * cell + 3)})`;
    context.fill();
  }
}
