// Finding how a grid is wired, by asking where its first LEDs are.

import { h } from "../../render.js";
import { stopTest } from "../../state/lights.js";
import { light } from "../../state/searches.js";
import { offerToSave } from "./search.js";

const CORNERS = [
  { "top-left": "Top left", "top-right": "Top right" },
  { "bottom-left": "Bottom left", "bottom-right": "Bottom right" },
];
const CHECK_KEYS =
  "Check its width and height, that its strips stand in the order of the wiring, and each one’s pixels and colour order. Panels that each start anew need a map.";
const CHECK_MAP =
  "Check that its strips stand in the order of the map’s numbers, and that the map is seen from the front.";
const ARROW = "Do you see a green arrow that points up, and red at the top left?";

/** @param {Shape} shape @returns {Step} */
export function wiringSearch({ name, grid }) {
  /** @param {Json} pattern @param {string} question @param {string} hint @param {Choice[][]} answers */
  async function ask(pattern, question, hint, answers) {
    const lit = await light({ grid: name, ...pattern });
    return { lit, body: [h("h3", question), h("p", hint)], answers };
  }
  const neither = [{ label: "None of these", next: giveUp }];

  function askStart() {
    const rows = CORNERS.map((row) =>
      Object.entries(row).map(([start, label]) => ({ label, next: () => askWiring(start) })),
    );
    return ask({ pattern: "wiring" }, "Which corner is red?", "Look at the LEDs themselves, from the front.", [
      ...rows,
      neither,
    ]);
  }

  /** @param {string} start */
  function askWiring(start) {
    const ways = [
      { label: "Sideways", next: () => askSnake(start, "rows") },
      { label: start.startsWith("top") ? "Down" : "Up", next: () => askSnake(start, "columns") },
    ];
    return ask({ pattern: "wiring" }, "Which way does the blue line run?", "It starts at the red corner.", [
      ways,
      neither,
    ]);
  }

  /** @param {string} start @param {string} wiring */
  function askSnake(start, wiring) {
    if ((wiring === "rows" ? grid.height : grid.width) === 1) return confirm({ start, wiring });
    const places = [
      { label: "Beside the red", next: () => confirm({ start, wiring, snake: false }) },
      { label: "At the far end", next: () => confirm({ start, wiring, snake: true }) },
    ];
    const hint = `It is the start of the second ${wiring.slice(0, -1)}.`;
    return ask({ pattern: "wiring", wiring }, "Where is the green?", hint, [places, neither]);
  }

  /** @param {Json} found */
  function confirm(found) {
    const answers = [
      { label: "Yes", next: () => result(found) },
      { label: "No", next: giveUp },
    ];
    return ask({ pattern: "arrow", ...found }, ARROW, "Holes show nothing.", [answers]);
  }

  async function giveUp() {
    await stopTest();
    return { body: [h("h3", "The grid is not as the config says."), h("p", grid.map ? CHECK_MAP : CHECK_KEYS)] };
  }

  /** @param {Json} found */
  async function result(found) {
    await stopTest();
    if (grid.map) return { body: h("h3", "The map is right.") };
    const words = `${found.wiring} from the ${found.start.replace("-", " ")}${found.snake ? ", back and forth" : ""}`;
    const { body, choices } = await offerToSave(
      { grid: name, ...found },
      "the wiring",
      `“${name}” is wired in ${words}`,
    );
    return { body: [h("h3", `It is wired in ${words}.`), body], choices };
  }

  const intro = grid.map
    ? `An arrow shows whether ${grid.map} is right.`
    : "Its first LEDs light, and you say where they are.";
  const [label, next] = grid.map ? ["Check the map", () => confirm({})] : ["Find the wiring", askStart];
  return { body: h("p", `Grid “${name}”. ${intro}`), choices: [{ label, next, kind: "large.primary" }] };
}
