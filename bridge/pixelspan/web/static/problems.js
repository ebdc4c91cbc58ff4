// The problems. Each cause shows its headline, what to do, and its fix or test. A tap opens its detail and symptoms.

import { change, complain, isLost } from "./api.js";
import { button, count, h, keyed, listed, refill, setText, toast } from "./dom.js";
import { changesInView, listItems } from "./lists.js";
import { linkTo } from "./places.js";
import { kept, refresh, store } from "./store.js";
import { showDone } from "./undo.js";

const CAUSES_IN_VIEW = 4;
const NAMES_IN_VIEW = 3;
const TESTS = { length: "Find the length of", order: "Find the colour order of" };
const SETTLING = 600; // a fix that has just appeared or changed was not what a finger was aiming at
const SEVERITIES = ["error", "warning", "info"];
const unfolded = kept("problems", new Set());
let isApplying = false;

/** The problems that follow from no other, each with its `followers`, the `worst` severity of them all, and a `key`. */
export function causesIn(problems) {
  const [causes, placed, seen] = [[], [], new Map()];
  for (const problem of problems) {
    const names = new Set(problem.strips);
    const candidates = placed.filter(({ code }) => code === problem.caused_by);
    const earlier = candidates.findLast(({ strips }) => strips?.some((name) => names.has(name))) ?? candidates.at(-1);
    let cause = earlier?.cause;
    if (cause) {
      cause.followers.push(problem);
      cause.worst = SEVERITIES.find((severity) => [cause.worst, problem.severity].includes(severity));
    } else {
      const subject = `${problem.code} ${problem.strips?.[0] ?? ""}`;
      seen.set(subject, (seen.get(subject) ?? 0) + 1);
      cause = { ...problem, followers: [], worst: problem.severity, key: `${subject} ${seen.get(subject)}` };
      causes.push(cause);
    }
    placed.push({ ...problem, cause });
  }
  return causes;
}

/** A `details` that is open again on return from another view. */
function fold(selector, key, ...children) {
  const element = h(`details.${selector}`, { open: unfolded.has(key) }, h("summary"), children);
  element.addEventListener("toggle", () => unfolded[element.open ? "add" : "delete"](key));
  return element;
}

function label(folded, number, words) {
  folded.hidden = number <= 0;
  setText(folded.firstChild, words);
}

export function problemList() {
  const [first, rest] = [h("div.problems"), h("div.problems")];
  const more = fold("more", "more", rest);
  const element = h("div", first, more);
  function show(causes) {
    element.hidden = !causes.length;
    keyed(first, causes.slice(0, CAUSES_IN_VIEW), ({ key }) => key, makeCause);
    keyed(rest, causes.slice(CAUSES_IN_VIEW), ({ key }) => key, makeCause);
    label(more, causes.length - CAUSES_IN_VIEW, `${causes.length - CAUSES_IN_VIEW} more`);
  }
  return { element, show };
}

function makeCause({ key }) {
  const [mark, headline, action, offers] = [h("span.mark"), h("h3"), h("p"), h("div")];
  const [detail, list] = [makeDetail(), h("div.followers")];
  const followers = fold("more", `followers ${key}`, list);
  const told = fold("told", key, detail.element, followers);
  told.firstChild.append(headline, action);
  const tests = h("div.tests");
  const element = h("div.problem", mark, h("div", told, offers, tests));
  function update(cause) {
    element.className = `problem ${cause.worst}`;
    setText(mark, cause.worst === "info" ? "i" : "!");
    setText(headline, cause.headline);
    setText(action, cause.action);
    detail.update(cause);
    keyed(list, cause.followers, ({ code }, place) => `${code} ${place}`, makeDetail);
    const number = cause.followers.length;
    label(followers, number, `${count(number, "symptom")} of this`);
    keyed(offers, cause.fix ? [cause.fix] : [], () => "fix", makeFix);
    refill(tests, cause.test ?? null, testButtons);
  }
  return { element, update };
}

function makeDetail() {
  const [detail, concerned, code] = [h("p"), h("p.facts"), h("code")];
  function update(problem) {
    setText(detail, problem.detail);
    const { strips = [] } = problem;
    concerned.hidden = strips.slice(0, 2).every((name) => problem.detail.includes(name));
    setText(concerned, `Affects ${listed(strips, NAMES_IN_VIEW)}.`);
    setText(code, problem.code);
  }
  return { element: h("div.detail", detail, concerned, code), update };
}

/** Each opens the Test view at that strip and tool. Nothing lights until the user starts it there. */
function testButtons(test) {
  if (!test) return [];
  const { pattern, strips } = test;
  const open = (name) => () => (location.hash = linkTo("test", "strip", name, pattern));
  const more = strips.length - NAMES_IN_VIEW;
  return [
    strips.slice(0, NAMES_IN_VIEW).map((name, place) => button(`${TESTS[pattern]} “${name}”`, open(name), place ? "" : "primary")),
    more > 0 && h("p.facts", `Choose the other ${count(more, "strip")} in the Test view.`),
  ];
}

function makeFix() {
  let offered, settledAt, timer;
  const [first, rest] = [h("ul"), h("ul")];
  const more = h("details.more", h("summary"), rest);
  const obstacle = h("p.facts", "The config file differs from what runs. Apply the file, or put it back, first.");
  const apply = button("Apply the fix", onApply, "primary");
  const element = h("div.fix", first, more, obstacle, apply);

  function drawButton() {
    // Not `disabled`, which would drop the focus.
    apply.ariaDisabled = isApplying || store.stale || !obstacle.hidden || performance.now() < settledAt;
  }

  async function onApply(event) {
    drawButton();
    if (apply.ariaDisabled === "true" || event.detail > 1) return;
    const { fix, tag } = offered;
    isApplying = true;
    drawButton();
    setText(apply, "Applying…");
    try {
      const answer = await change("PATCH", "api/config", { edits: fix.edits }, tag);
      const unsaved = answer.saved ? "" : " There is no config file to save to.";
      await showDone(`The fix is applied: ${count(fix.changes.length, "change")}.${unsaved}`, answer, { takeFocus: true });
    } catch (error) {
      explainFailure(error);
      await refresh();
    }
    isApplying = false;
    setText(apply, "Apply the fix");
    drawButton();
  }

  function update(fix) {
    const edits = JSON.stringify(fix.edits);
    if (edits !== offered?.edits) {
      settledAt = performance.now() + SETTLING;
      clearTimeout(timer);
      timer = setTimeout(drawButton, SETTLING + 20);
    }
    offered = { fix, edits, tag: store.status.config.tag };
    const shown = changesInView(fix.changes);
    refill(first, fix.changes.slice(0, shown), listItems);
    refill(rest, fix.changes.slice(shown), listItems);
    label(more, fix.changes.length - shown, count(fix.changes.length - shown, "more change"));
    obstacle.hidden = !store.status.config.edited;
    drawButton();
  }
  return { element, update };
}

function explainFailure(error) {
  if (error.status === 412) toast("The config has just changed, so the fix was not applied. Look at it again.", "error");
  else if (error.faults?.length) toast(`The fix was refused. ${error.faults[0].message}`, "error");
  else if (isLost(error)) toast("No answer from the controller. If the fix was applied, the history under System has it.", "error");
  else complain(error);
}
