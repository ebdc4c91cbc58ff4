// Lists of lines that may be too long to show whole.

import { count, h, number } from "./dom.js";

export const listItems = (lines) => lines.map((line) => h("li", line));

/** The first `most` lines, and how many more there are. */
export function someOf(lines, most = 8, selector = "ul") {
  const more = lines.length > most ? [`and ${number(lines.length - most)} more`] : [];
  return h(selector, listItems([...lines.slice(0, most), ...more]));
}

/** How many of these changes to show unfolded. A fold takes a line itself, so one alone is never folded. */
export const changesInView = (changes) => (changes.length > 4 ? 3 : changes.length);

/** The first few, with the rest in a fold. `unlisted` counts those that the service left out. */
export function changeList(changes, { unlisted = 0, selector = "ul" } = {}) {
  const shown = changesInView(changes);
  const rest = [...changes.slice(shown), ...(unlisted ? [`and ${number(unlisted)} that are not listed`] : [])];
  const summary = h("summary", count(changes.length - shown + unlisted, "more change"));
  return [
    h(selector, listItems(changes.slice(0, shown))),
    rest.length > 0 && h("details.more", summary, h(selector, listItems(rest))),
  ];
}
