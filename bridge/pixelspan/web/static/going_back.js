// What going back in the history would do to the library, so that it can be named first.

import { read } from "./api.js";
import { count, h } from "./dom.js";
import { someOf } from "./lists.js";

export const readPlan = (number) => read(`api/config/history/${number}`);

/** For a question. It is empty if no sequence is concerned. */
export function describePlan({ brought_back: broughtBack, removed, notes }) {
  const part = (names, words) => (names.length ? [h("p", words), someOf(names, Infinity)] : []);
  return [
    ...part(broughtBack, `This brings back the earlier version of ${count(broughtBack.length, "sequence")}:`),
    ...part(removed, `This takes ${count(removed.length, "sequence")} out of the library:`),
    ...(notes.length ? [someOf(notes, 8, "ul.fault")] : []),
  ];
}
