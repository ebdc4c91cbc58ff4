// The links from a strip, fixture or output to the other views of it.

import { h } from "./dom.js";
import { linkTo } from "./places.js";
import { store } from "./store.js";

const VIEWS = { test: "Test", channels: "Channels", config: "Config" };

/** Each has the picture of its tab. Test patterns never touch fixtures. */
export function waysFrom(kind, name) {
  const hasNoStrips = kind === "fixture" || (kind === "output" && store.status?.strips.every(({ output }) => output !== name));
  const views = Object.entries(VIEWS).filter(([view]) => view !== "test" || !hasNoStrips);
  const link = ([view, label]) => {
    const icon = document.querySelector(`nav [href="#${view}"] svg`).cloneNode(true);
    return h("a", { href: linkTo(view, kind, name), "aria-label": `${label}: ${name}` }, icon, label);
  };
  return h("div.ways", views.map(link));
}
