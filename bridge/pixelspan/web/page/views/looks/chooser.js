// The look, in the master's bar.

import { namesOf } from "../../format.js";
import { h } from "../../render.js";
import { setMaster } from "../../state/lights.js";
import { chosenLook } from "../../state/looks.js";
import { store } from "../../state/store.js";

export function lookChooser() {
  const [chosen, present] = [chosenLook(), namesOf(store.rig.looks)];
  const names = [...new Set(["", ...present, chosen])];
  if (names.length === 1) return null;
  const options = names.map((name) =>
    h("option", !name ? "None" : present.includes(name) ? name : `${name} (missing)`),
  );
  /** @param {{ target: HTMLSelectElement }} event */
  const onchange = ({ target }) => setMaster({ look: names[target.selectedIndex] });
  const select = h("select", { id: "look", selectedIndex: names.indexOf(chosen), onchange }, options);
  return h("div.chooser", h("label", { for: "look" }, "Look"), select);
}
