// The first run, one step on a screen. `#setup/fuse` is a step.

import { button, progress } from "../../components/controls.js";
import { during, h } from "../../render.js";
import { hasToken, unlock } from "../../state/api.js";
import { keepReadingFacts, rememberStep, unfinishedStep } from "../../state/setup.js";
import { store } from "../../state/store.js";
import { arrivalStep, prepareStep, senderStep, testStep } from "./finishing.js";
import { main, problems, step } from "./parts.js";
import { claimStep, fuseStep, pixelsStep, showStep, sourceStep, uploadStep, wiringStep } from "./questions.js";

/** @typedef {Record<string, (facts: Json) => View>} Steps */
/** @type {Steps} */
const QUESTIONS = { source: sourceStep, pixels: pixelsStep, show: showStep, upload: uploadStep, fuse: fuseStep };
/** @type {Steps} */
const FINISHING = {
  arrival: arrivalStep,
  prepare: prepareStep,
  test: testStep,
  sender: senderStep,
  colours: (facts) => senderStep(facts, true),
};

/** Whether the first run takes the whole page. An owner may leave it for any view. */
export function isSettingUp() {
  const { status, route } = store;
  if (!status) return false;
  const isDue = status.setup === "empty" || Boolean(unfinishedStep());
  return status.setup === "unclaimed" || route.view === "setup" || (isDue && !route.view);
}

export function setupView() {
  const name = store.route.path[0] ?? (store.route.view ? "" : unfinishedStep());
  const isFinishing = store.status.setup === "done" && Object.hasOwn(FINISHING, name);
  const isClaimed = store.status.setup !== "unclaimed";
  function leave() {
    rememberStep(null);
    location.assign(store.status.setup === "done" ? "#overview" : "#system");
  }
  return h(
    "div.system.setup",
    isFinishing && during(name, () => arriveAt(name)),
    isClaimed && hasToken() && during(store.rigNumber, keepReadingFacts),
    problems("boot_file_refused"),
    isClaimed ? currentStep(name, isFinishing) : claimStep(),
    Object.hasOwn(QUESTIONS, name) && store.setup.wiring && button("Back", () => history.back(), { kind: "link" }),
    isClaimed && button("Leave the set-up", leave, { kind: "link" }),
  );
}

/** Back then leads to the first question, which says that it would replace the config. @param {string} name */
function arriveAt(name) {
  store.setup.source = null;
  rememberStep(["sender", "colours"].includes(name) ? null : name);
}

/** @param {string} name @param {boolean} isFinishing */
function currentStep(name, isFinishing) {
  const facts = store.answers.setup;
  const enter = () => unlock().catch(() => {});
  if (!hasToken()) return step("This controller has an owner", main("Enter the token", enter));
  if (!facts) return step("Looking at this controller…", progress("Looking"));
  if (isFinishing) return FINISHING[name](facts);
  // A reload of the page loses the answers so far.
  const { wiring, source } = store.setup;
  const isReached = Object.hasOwn(QUESTIONS, name) && (name === "source" ? wiring : source);
  return (isReached ? QUESTIONS[name] : wiringStep)(facts);
}
