// The running test pattern, and the banner that says so on every view.

import { change, complain } from "./api.js";
import { setText } from "./dom.js";
import { setTest, store } from "./store.js";

const banner = document.getElementById("testing");
let last = Promise.resolve();

export const runningTest = () => store.test;

export function minutes(exact) {
  const seconds = Math.ceil(exact);
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

export function showTest(test) {
  banner.hidden = !test;
  if (!test) return;
  const what = test.sequence ? `Trying ${test.sequence}` : `Testing ${test.strip ?? test.output ?? "everything"}`;
  setText(banner.firstElementChild, `${minutes(test.seconds_left)} left · ${what}`);
}

// One at a time, so that quick taps reach the lights in the order in which they were made.
function inTurn(method, body) {
  const done = last.then(async () => {
    const { test } = await change(method, "api/test", body);
    setTest(test);
    return test;
  });
  last = done.catch(() => {});
  return done;
}

export const startTest = (pattern) => inTurn("PUT", pattern);
export const stopTest = () => inTurn("DELETE").catch(complain);

banner.lastElementChild.addEventListener("click", stopTest);
