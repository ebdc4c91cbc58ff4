// A search: a panel of one question at a time, each about a pattern that must be lit while it is answered.

import { explain } from "./api.js";
import { button, fill, h, setText } from "./dom.js";
import { isTest, startTest } from "./pattern.js";
import { store } from "./store.js";

const SECONDS = 600; // long enough to walk to the end of a string and back
const DOUBLE_TAP = 400;

/** Each step is an async function that takes the search and returns what to show. */
export class Search {
  // A key that is held down would answer question after question.
  element = h("div.tool", { onkeydown: (event) => event.repeat && event.key === "Enter" && event.preventDefault() });
  #taken = [];
  #turn = 0;
  #subject;
  #hadFocus = false;
  #pattern = null;
  #note = h("p.fault", { role: "status" });

  /** Begins at `first`, unless the answers so far are about the same `subject`. */
  about(subject, first) {
    if (this.#subject === JSON.stringify(subject)) return;
    this.#subject = JSON.stringify(subject);
    this.#taken = [];
    this.#go(first, 0);
  }

  /** For a step, before it asks what the user sees. */
  async light(pattern) {
    await startTest({ ...pattern, seconds: SECONDS });
    this.#pattern = pattern;
  }

  /** An answer about a pattern that is not on the LEDs would be wrong, so none is taken. */
  update() {
    const isOn = this.#pattern && isTest(store.test, this.#pattern);
    const answers = this.element.querySelectorAll(".swatches button");
    for (const answer of answers) answer.disabled = store.stale || !isOn || !store.test.sent;
    const isOff = answers.length > 0 && !isOn && !store.stale;
    setText(this.#note, isOff ? "The pattern is no longer lit. Your answers so far are kept." : "");
  }

  button(label, step, kind = "") {
    return this.#control(label, () => step, `large.${kind}`);
  }

  repeatButton(label, kind) {
    return this.#control(label, () => this.#taken.pop(), kind);
  }

  backButton(label, kind) {
    return this.#control(label, () => this.#taken.splice(-2)[0], kind);
  }

  /** The next question's buttons come up where this one's were, so the second tap of a double tap must not count. */
  #control(label, nextStep, kind) {
    return button(label, (event) => event.detail > 1 || this.element.inert || this.#go(nextStep(), DOUBLE_TAP), kind);
  }

  async #go(step, leastWait) {
    const turn = ++this.#turn;
    this.#pattern = null;
    const pressed = this.element.contains(document.activeElement) && document.activeElement.textContent;
    this.#hadFocus ||= pressed !== false;
    this.#taken.push(step);
    this.element.inert = true;
    const waited = leastWait && new Promise((resume) => setTimeout(resume, leastWait));
    const content = await step(this).catch((error) => this.#failure(error));
    await waited;
    if (turn !== this.#turn) return;
    const back = this.#taken.length > 1 && this.backButton("‹ Back", "link");
    const again = this.#taken.length > 2 && this.#control("Start again", () => this.#taken.splice(0)[0], "link");
    fill(this.element, this.#note, content, back && h("div.head", back, again));
    this.element.inert = false;
    this.update();
    if (this.#hadFocus && document.activeElement === document.body) this.#focus(pressed);
    this.#hadFocus = false;
  }

  #failure(error) {
    const messages = error.faults?.length ? error.faults.map((fault) => fault.message) : [explain(error)];
    return [messages.map((message) => h("p.fault", { role: "alert" }, message)), this.repeatButton("Try again", "large")];
  }

  /** The button that was pressed, if it is there again. Otherwise the top, from where Tab reaches each. */
  #focus(label) {
    const same = [...this.element.querySelectorAll("button:enabled")].find((each) => each.textContent === label);
    const top = this.#note.nextElementSibling;
    if (!same) top?.setAttribute("tabindex", -1);
    (same ?? top)?.focus({ preventScroll: true });
  }
}
