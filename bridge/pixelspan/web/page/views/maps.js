// The library's maps: list, upload and delete.

import { button, card, paged } from "../components/controls.js";
import { joined, listed } from "../format.js";
import { h } from "../render.js";
import { deleteMap, describeMap, watchMaps } from "../state/maps.js";
import { told } from "../state/messages.js";
import { store } from "../state/store.js";

const WHAT_FOR =
  "For a grid with holes or odd wiring: a spreadsheet of LED numbers saved as CSV, a WLED ledmap.json or an xLights .xmodel. Then choose it for the grid under Config.";

/** The library has one chooser, for sequences and maps alike. */
const choose = () => /** @type {HTMLElement} */ (document.querySelector(".library input[type=file]")).click();

export function mapsCard() {
  /** @type {[Json[], View]} */
  const [shown, pager] = paged("maps", store.answers.maps ?? [], 20);
  const fault = told("maps");
  const body = [
    fault && h("p.fault", { role: "alert", id: "map-fault", tabindex: -1 }, fault),
    h("div.list.maps", shown.map(mapRow), !shown.length && h("p.hint", WHAT_FOR)),
    pager,
    watchMaps(),
  ];
  return card("Maps", button("Add a map", choose), body);
}

/** @param {Json} map */
function mapRow(map) {
  const { name, grids, error, warning } = map;
  const facts = joined(!error && describeMap(map), grids.length > 0 && `used by ${listed(grids, 3)}`);
  return h(
    "div.item.map",
    { key: name },
    h("div", h("p.name", name), h("p.facts", facts), h(error ? "p.fault" : "p.hint", error ?? warning)),
    !grids.length && button("Delete", () => deleteMap(name)),
  );
}
