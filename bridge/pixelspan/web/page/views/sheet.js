// The sheet to hand over: one page to print, with a part for each Pi.

import { button } from "../components/controls.js";
import { h } from "../render.js";
import { read } from "../state/api.js";
import { readFromAll, routeOn } from "../state/peers/peers.js";
import { watch } from "../state/status.js";
import { cached, store } from "../state/store.js";

/** @typedef {{ name: string, address?: string, answer?: Json }} PiSheet */

const LEGEND =
  "sACN 1/1 to 2/90 means from channel 1 of universe 1 to channel 90 of universe 2. A fuse is the current limit that is " +
  "set for that output, so check it against the real one. No token or password is on this sheet.";
const MOST_ITEMS = 10240;

/** @returns {Promise<PiSheet[]>} */
const readSheets = () => readFromAll((pi) => read(routeOn(pi, "sheet")));

export function sheetView() {
  const pis = store.answers.sheets;
  const printer = button("Print", () => print(), { kind: "primary", isOff: !pis });
  const today = new Date().toLocaleDateString([], { dateStyle: "long" });
  return h(
    "section.card.sheet",
    h("div.head", h("h2", `Lighting controllers, ${today}`), printer),
    h("p.hint", LEGEND),
    pis && sheets(pis),
    watch("sheets", String(store.rigNumber), 60000, readSheets),
  );
}

const sheets = cached((/** @type {PiSheet[]} */ pis) => h("div", pis.map(sheet)));

// Another Pi may say anything, so no field is taken on trust.
/** @param {unknown} value @returns {any[]} */
const items = (value) => (Array.isArray(value) ? value.slice(0, MOST_ITEMS).filter((item) => item != null) : []);
/** @param {unknown} value */
const text = (value) => (typeof value === "string" ? value.slice(0, 500) : "");

/** @param {PiSheet} pi */
function sheet({ name, address, answer }) {
  const facts = answer ? items(answer.facts) : [["Last address", address]];
  return h(
    "article",
    h("h3", name),
    !answer && h("p.fault", "It did not answer, so its part is missing."),
    h(
      "dl",
      facts.map((fact) => h("div", h("dt", text(fact[0])), h("dd", text(fact[1])))),
    ),
    items(answer?.tables).map(table),
  );
}

/** @param {Json} content */
function table({ title, headings, rows }) {
  const row = (/** @type {string} */ tag, /** @type {unknown} */ cells) =>
    h(
      "tr",
      items(cells).map((cell) => h(tag, text(cell))),
    );
  const body = items(rows).map((cells) => row("td", cells));
  const all = h("table", h("caption", text(title)), h("thead", row("th", headings)), h("tbody", body));
  return h("div.scrolls", { role: "region", "aria-label": text(title), tabindex: 0 }, all);
}
