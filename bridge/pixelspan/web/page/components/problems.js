// The problems. Each cause shows its headline, what to do, and its fix or test. A tap opens its detail and symptoms.

import { count, listed } from "../format.js";
import { during, h } from "../render.js";
import { applyFix } from "../state/changing.js";
import { sleep } from "../state/messages.js";
import { linkTo } from "../state/places.js";
import { once, redraw, store } from "../state/store.js";
import { button, changeList, fold } from "./controls.js";

const CAUSES_IN_VIEW = 4;
const NAMES_IN_VIEW = 3;
const TESTS = { length: "Find the length of", order: "Find the colour order of" };
const SETTLING = 600; // a fix that has just appeared or changed was not what a finger was aiming at

/** @param {Cause[]} causes */
export function problemList(causes) {
  const [first, rest] = [causes.slice(0, CAUSES_IN_VIEW), causes.slice(CAUSES_IN_VIEW)];
  const more =
    rest.length > 0 && fold({ key: "problems" }, `${rest.length} more`, h("div.problems", rest.map(problem)));
  return first.length > 0 && h("div", h("div.problems", first.map(problem)), more);
}

/** @param {Cause} cause */
function problem(cause) {
  const { key, worst, followers, fix, test } = cause;
  const symptoms = h("div.followers", followers.map(detail));
  const told = fold(
    { key, kind: "told" },
    [h("h3", cause.headline), h("p", cause.action)],
    detail(cause),
    followers.length > 0 && fold({ key: `symptoms ${key}` }, `${count(followers.length, "symptom")} of this`, symptoms),
  );
  const body = h("div", told, fix && offer(key, fix), test && testButtons(test));
  return h(`div.problem.${worst}`, { key }, h("span.mark", worst === "info" ? "i" : "!"), body);
}

/** @param {Problem} problem */
function detail({ detail: words, strips = [], code }) {
  const isNamed = strips.slice(0, 2).every((name) => words.includes(name));
  const concerned = !isNamed && h("p.facts", `Affects ${listed(strips, NAMES_IN_VIEW)}.`);
  return h("div.detail", h("p", words), concerned, h("code", code));
}

/** Each opens the Test view at that strip and tool, where nothing lights unasked. @param {Problem["test"]} test */
function testButtons({ pattern, strips }) {
  const buttons = strips.slice(0, NAMES_IN_VIEW).map((name, place) => {
    const open = () => location.assign(linkTo("test", "strip", name, pattern));
    return button(`${TESTS[pattern]} “${name}”`, open, { kind: place ? "" : "primary" });
  });
  const more = strips.length - NAMES_IN_VIEW;
  return h(
    "div.tests",
    buttons,
    more > 0 && h("p.facts", `Choose the other ${count(more, "strip")} in the Test view.`),
  );
}

/** @param {string} key @param {Fix} fix */
function offer(key, fix) {
  const { tag, edited } = store.status.config;
  const version = key + JSON.stringify(fix.edits);
  const isApplying = store.busy.has("fix");
  const isOff = isApplying || store.stale || edited || !store.settledFixes.has(version);
  const apply = (/** @type {UIEvent} */ event) => event.detail > 1 || once("fix", () => applyFix(fix, tag));
  return h(
    "div.fix",
    changeList(`fix ${key}`, fix.changes),
    edited && h("p.facts", "The config file differs from what runs. Apply the file, or put it back, first."),
    button(isApplying ? "Applying…" : "Apply the fix", apply, { kind: "primary", isOff }),
    during(version, async (signal) => {
      signal.addEventListener("abort", () => store.settledFixes.delete(version));
      await sleep(SETTLING);
      if (!signal.aborted) store.settledFixes.add(version);
      redraw();
    }),
  );
}
