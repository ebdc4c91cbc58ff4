// The System view.

import { card, h } from "./dom.js";

export function systemView() {
  return { element: h("div.system", card("System")) };
}
