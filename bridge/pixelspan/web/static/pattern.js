// The running test pattern, and the banner that says so on every view.

import { change, complain } from "./api.js";
import { setText } from "./dom.js";
import { setTest, store } from "./store.js";

const banner = document.getElementById("testing");
let last = Promise.resolve();

export function minutes(exact) {
  const seconds = Math.ceil(exact);
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

export function showTest(test) {
  banner.hidden = !test || store.stale;
  if (!test) return;
  const what = test.sequence ?? test.strip ?? test.output ?? "everything";
  const running = `${minutes(test.seconds_left)} left · ${test.sequence ? "Trying" : "Testing"} ${what}`;
  const partly = test.unsent.length ? "Partly sent · " : "";
  banner.classList.toggle("error", !test.sent);
  banner.classList.toggle("warning", test.sent && test.unsent.length > 0);
  setText(banner.firstElementChild, test.sent ? partly + running : `Nothing is sent · ${what}`);
}

// One at a time, so that quick taps reach the lights in the order in which they were made.
function inTurn(work) {
  const done = last.then(work);
  last = done.catch(() => {});
  return done;
}

async function send(method, body) {
  const { test } = await change(method, "api/test", body);
  setTest(test);
  return test;
}

export const startTest = (pattern) => inTurn(() => send("PUT", pattern));
export const stopTest = () => inTurn(() => send("DELETE")).catch(complain);

/** Whether `test` is there and has these keys. */
export const isTest = (test, keys) => Boolean(test) && Object.entries(keys).every(([key, value]) => test[key] === value);

/** Starts `next(test)` in place of a test with these keys, or stops it if that is null. The show is never interrupted. */
export function replaceTest(keys, next) {
  return inTurn(() => {
    if (!isTest(store.test, keys)) return null;
    const pattern = next(store.test);
    return pattern ? send("PUT", pattern) : send("DELETE");
  }).catch(complain);
}

banner.lastElementChild.addEventListener("click", stopTest);
