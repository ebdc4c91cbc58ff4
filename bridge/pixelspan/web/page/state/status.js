// Keeps the store up to date. Each poll waits for the one before it, so a slow phone or a busy Pi only slows the page.

import { during } from "../render.js";
import { Refused, read } from "./api.js";
import { sleep, withResolvers } from "./messages.js";
import { cached, keepAnswer, store, update } from "./store.js";

const INTERVAL = 1000;
const LONGEST_PAUSE = 1200;
const STALE_AFTER = 2700;
const OLDEST_FIGURES = 1.5; // seconds; the web server may go on answering while the frames have stopped
const LONGEST_TOUCH = 1000;
const SEVERITIES = ["error", "warning", "info"];

let staleTimer = 0;
let isRigOld = true;
let testSetAt = 0;
let asking = Promise.resolve();
let touch = withResolvers();

// A new status may sort a list anew. It waits while a finger is down, so that what it lifts from is what it pressed.
touch.resolve(null);
addEventListener("pointerdown", () => {
  touch = withResolvers();
  setTimeout(touch.resolve, LONGEST_TOUCH);
});
for (const event of ["pointerup", "pointercancel"]) addEventListener(event, () => setTimeout(touch.resolve, 100));

function expectAnswer() {
  clearTimeout(staleTimer);
  staleTimer = setTimeout(() => update({ stale: true }), STALE_AFTER);
}

async function ask() {
  const askedAt = performance.now();
  let { rig, rigNumber } = store;
  try {
    const [status, { test }] = await Promise.all([read("api/status"), read("api/test")]);
    expectAnswer();
    if (isRigOld || status.config.tag !== store.status.config.tag || status.uptime < store.status.uptime) {
      rig = await read("api/rig");
      rigNumber++;
      expectAnswer();
    }
    isRigOld = false;
    await touch.promise;
    update({ status, askedAt, rig, rigNumber, stale: status.age > OLDEST_FIGURES });
    if (askedAt > testSetAt) update({ test });
  } catch {
    isRigOld = true;
    update({ stale: true });
  }
}

/** Asks now, after a change. When it resolves the page shows that change, or is stale. It never rejects. */
export function refresh() {
  asking = asking.then(ask);
  return asking;
}

/** For the answer to a change of the test, which is newer than any that is still on its way. @param {Json} test */
export function setTest(test) {
  testSetAt = performance.now();
  update({ test });
}

/** Asks once a second while the tab is in sight. */
export async function follow() {
  expectAnswer();
  for (;;) {
    if (document.hidden) await new Promise((resume) => addEventListener("visibilitychange", resume, { once: true }));
    const start = performance.now();
    await refresh();
    await pause(start, INTERVAL, LONGEST_PAUSE);
  }
}

/** A large rig is slow to describe, so slow answers get longer pauses. @type {(...ms: number[]) => Promise<void>} */
function pause(start, interval, longest) {
  const taken = performance.now() - start;
  return sleep(Math.max(interval - taken, Math.min(4 * taken, longest)));
}

/** @type {Set<Promise<unknown>>} */
const readings = new Set();

/** Makes `catchUp` wait for something that a view is reading. @param {Promise<unknown>} reading */
export function awaited(reading) {
  readings.add(reading);
  return reading.finally(() => readings.delete(reading));
}

/** Resolves once the page shows a change that it has just made, with all that the open view reads for itself. */
export async function catchUp() {
  await refresh();
  await update({ changes: store.changes + 1 });
  await Promise.allSettled(readings);
}

/**
 * For a view: keeps `store.answers[name]` fresh while it is drawn, and asks at once when `key` changes.
 * @param {string} name @param {string} key @param {number} interval @param {(parent: any) => Promise<unknown>} get
 */
export function watch(name, key, interval, get) {
  return during(key, async (signal, parent) => {
    async function step() {
      const answer = await get(parent);
      if (!signal.aborted) keepAnswer(name, answer);
    }
    while (!signal.aborted) {
      const start = performance.now();
      try {
        if (!document.hidden) await awaited(step());
      } catch (error) {
        if (!(error instanceof Refused)) console.warn(error);
        await sleep(INTERVAL);
      }
      await pause(start, interval, 3000);
    }
  });
}

/** The problems that follow from no other, each with its followers and the worst severity of them all. */
export const causesIn = cached((/** @type {Status} */ { problems }) => {
  /** @type {Cause[]} */
  const causes = [];
  /** @type {(Problem & { cause: Cause })[]} */
  const placed = [];
  for (const problem of problems) {
    const names = new Set(problem.strips);
    const candidates = placed.filter(({ code }) => code === problem.caused_by);
    const earlier = candidates.findLast(({ strips }) => strips?.some((name) => names.has(name))) ?? candidates.at(-1);
    let cause = earlier?.cause;
    if (cause) {
      cause.followers.push(problem);
      cause.worst = SEVERITIES.find((severity) => [cause.worst, problem.severity].includes(severity));
    } else {
      const alike = causes.filter(({ code, strips }) => code === problem.code && strips?.[0] === problem.strips?.[0]);
      const key = `${problem.code} ${problem.strips?.[0]} ${alike.length}`;
      cause = { ...problem, followers: [], worst: problem.severity, key };
      causes.push(cause);
    }
    placed.push({ ...problem, cause });
  }
  return causes;
});
