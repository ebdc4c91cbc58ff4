// The library's maps, which give grids their holes and their wiring.

import { count } from "../format.js";
import { change, explain, read, upload } from "./api.js";
import { showDone } from "./changing.js";
import { ask, configVersion, forget, tell } from "./messages.js";
import { watch } from "./status.js";
import { goTo } from "./store.js";

/** @param {string} name */
const routeOf = (name) => `api/maps/${encodeURIComponent(name)}`;
export const watchMaps = () => watch("maps", configVersion(), 3000, async () => (await read("api/maps")).maps);
/** @param {Json} map */
export const describeMap = ({ width, height, leds }) => `${width} × ${height}, ${count(leds, "LED")}`;

/** It stops at the first that is refused. @param {File[]} files */
export async function uploadMaps(files) {
  forget("maps");
  try {
    for (const file of files) {
      const answer = await upload(routeOf(file.name), file);
      const done = answer.undo ? `Replaced ${file.name}` : `${file.name} is in the library`;
      await showDone(`${done}: ${describeMap(answer)}. ${answer.warning ?? ""}`.trim(), answer, { libraryChanges: 1 });
    }
  } catch (error) {
    tell("maps", explain(error));
    await goTo("#map-fault", "center");
  }
}

/** @param {string} name */
export async function deleteMap(name) {
  forget("maps");
  if (!(await ask(`Delete ${name} from the controller?`, [], { yes: "Delete" }))) return;
  try {
    await showDone(`Deleted ${name}.`, await change("DELETE", routeOf(name)), { takeFocus: true, libraryChanges: 1 });
  } catch (error) {
    tell("maps", explain(error));
  }
}
