// Changes that show on the lights at once: the master, and tests. One that cannot arrive in time is not made at all.

import { listed, namesOf } from "../format.js";
import { change, complain, hasToken, Refused, unlock } from "./api.js";
import { sleep, toast } from "./messages.js";
import { isMasterOfAll } from "./peers/peers.js";
import { refresh, setTest } from "./status.js";
import { store, update } from "./store.js";

const OFFLINE = "The controller is not answering, so nothing was sent.";
const SECONDS_TO_ARRIVE = 5;
const MASTER_PAUSE = 100; // between two changes, while the slider moves

/** A query with which the service refuses a request that a bad link has held up. It is in the service's own time. */
async function deadline() {
  if (!hasToken()) await unlock();
  const uptime = store.status.uptime + (performance.now() - store.askedAt) / 1000;
  return `?before=${Math.ceil(uptime + SECONDS_TO_ARRIVE)}`;
}

/** @type {Master} */
let unsent = null;
let isSending = false;

/** @param {Master} wanted */
export const showMaster = (wanted) => update({ master: { ...store.master, ...wanted } });

/** @param {Master} wanted */
export async function setMaster(wanted) {
  showMaster(wanted);
  unsent = { ...unsent, ...wanted };
  if (isSending) return;
  isSending = true;
  try {
    while (unsent) {
      const query = await deadline();
      const body = unsent;
      unsent = null;
      const everywhere = isMasterOfAll() || undefined;
      const { missed } = await change("PUT", `api/master${query}`, { ...body, everywhere });
      if (missed?.length) toast(`Not set on ${listed(namesOf(missed), 3)}. ${missed[0].error}`, "error");
      await sleep(MASTER_PAUSE);
      if (!unsent) await refresh();
    }
  } catch (error) {
    unsent = null;
    complain(error);
  }
  isSending = false;
  update({ master: null });
}

/** @type {Promise<unknown>} */
let lastTest = Promise.resolve();

/** One at a time, so that quick taps reach the lights in order. `next` gives a test, null to stop, or undefined. */
async function changeTest(/** @type {() => Json | null | undefined} */ next) {
  if (store.stale) throw new Refused({ error: OFFLINE });
  const query = await deadline();
  const done = lastTest.then(async () => {
    const body = next();
    if (body === undefined) return;
    const answer = await (body ? change("PUT", `api/test${query}`, body) : change("DELETE", "api/test"));
    setTest(answer.test);
  });
  lastTest = done.catch(() => {});
  return done;
}

/** @param {Json} pattern */
export const startTest = (pattern) => changeTest(() => pattern);
export const stopTest = () => changeTest(() => null).catch(complain);

/** Whether a test with these keys runs. @param {Json} keys */
export const isTesting = (keys) =>
  Boolean(store.test) && Object.entries(keys).every(([key, value]) => store.test[key] === value);

/**
 * Starts `next(test)` in place of a test with these keys, or stops it if that is null. It never interrupts the show.
 * @param {Json} keys @param {(test: Json) => Json | null} next
 */
export function replaceTest(keys, next) {
  if (hasToken() && !store.stale) changeTest(() => (isTesting(keys) ? next(store.test) : undefined)).catch(complain);
}
