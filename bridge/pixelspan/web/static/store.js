// What the page knows of the service. Every view draws from here and keeps no copy, so no two views can disagree.
//
// Strips, fixtures and outputs are known by name, never by place: another config moves the places.

import { read } from "./api.js";

const INTERVAL = 1000;
const LONGEST_PAUSE = 1200;
const STALE_AFTER = 2700;
const OLDEST_FIGURES = 1.5; // seconds; the web server may go on answering while the frames have stopped

export const store = {
  /** `GET /api/status`. Null until the first answer; `rig` is there from the same moment. */
  status: null,
  /** When `status` was asked for, by `performance.now()`. */
  askedAt: 0,
  /** The running test, or null. */
  test: null,
  /** `GET /api/rig`. A new object whenever another config runs or the service comes back, and only then. */
  rig: null,
  /** Whether the service has stopped answering, so that all of the above is old. */
  stale: false,
};

const listeners = new Set();

function publish() {
  for (const listener of [...listeners]) {
    try {
      if (listeners.has(listener)) listener(store);
    } catch (error) {
      reportError(error); // one broken view must not freeze the others
    }
  }
}

/** Calls `listener(store)` at every change until `signal` aborts, and soon if there is a status already. */
export function subscribe(listener, signal) {
  if (signal?.aborted) return;
  listeners.add(listener);
  signal?.addEventListener("abort", () => listeners.delete(listener));
  queueMicrotask(() => store.status && listeners.has(listener) && listener(store));
}

/** As `subscribe`, but only for a new `store.rig`: the time to read again whatever else comes from the config. */
export function onRig(listener, signal) {
  let seen = null;
  subscribe(() => store.rig !== seen && listener((seen = store.rig)), signal);
}

const indexes = new WeakMap();

/** The item of that name in a list of the status or the rig, such as `named(store.rig.strips, "roof")`. */
export function named(list, name) {
  if (!indexes.has(list)) indexes.set(list, new Map(list.map((item) => [item.name, item])));
  return indexes.get(list).get(name);
}

const choices = new Map();

/** An object for a view's selections and places, which outlives a visit to another view. */
export function kept(view, defaults = {}) {
  if (!choices.has(view)) choices.set(view, defaults);
  return choices.get(view);
}

let testSetAt = 0;

/** For the answer to a change of the test, which is newer than any that is still on its way. */
export function setTest(test) {
  store.test = test;
  testSetAt = performance.now();
  publish();
}

let staleTimer;
let isRigOld = true;

function markStale() {
  if (store.stale) return;
  store.stale = true;
  publish();
}

function expectAnswer() {
  clearTimeout(staleTimer);
  staleTimer = setTimeout(markStale, STALE_AFTER);
}

async function ask() {
  const askedAt = performance.now();
  try {
    const [status, { test }] = await Promise.all([read("api/status"), read("api/test")]);
    expectAnswer();
    const before = store.status;
    if (isRigOld || status.config.tag !== before.config.tag || status.uptime < before.uptime) {
      isRigOld = true;
      store.rig = await read("api/rig");
      isRigOld = false;
      expectAnswer();
    }
    Object.assign(store, { status, askedAt, stale: status.age > OLDEST_FIGURES }, askedAt > testSetAt && { test });
    publish();
  } catch {
    isRigOld = true;
    markStale();
  }
}

let asking = Promise.resolve();

/** Asks now, after a change. When it resolves the store shows that change, or is stale. It never rejects. */
export const refresh = () => (asking = asking.then(ask));

/** Asks once a second while the tab is in sight. */
export async function follow() {
  expectAnswer();
  for (;;) {
    if (document.hidden) await new Promise((resume) => addEventListener("visibilitychange", resume, { once: true }));
    const start = performance.now();
    await refresh();
    const taken = performance.now() - start;
    const pause = Math.max(INTERVAL - taken, Math.min(4 * taken, LONGEST_PAUSE)); // a huge rig's status is slow to make
    await new Promise((resume) => setTimeout(resume, pause));
  }
}
