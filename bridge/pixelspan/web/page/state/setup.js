// The first run. Its step is in the address, so Back works. The answers wait in the store until the fuse is known, and
// are then saved as one change. From then on the browser remembers the step, to go on there after a reboot.

import { change, claim, isLost } from "./api.js";
import { restoreBackup } from "./backup.js";
import { applyFixes, readDoctor } from "./doctor.js";
import { applyShow } from "./importing.js";
import { phoneZone, readMachine, reboot } from "./machine.js";
import { forget, tell, told } from "./messages.js";
import { linkTo } from "./places.js";
import { catchUp, refresh } from "./status.js";
import { keepAnswer, once, redraw, store } from "./store.js";

const STEP_KEY = "pixelspan-setup";
const REMEMBERED_FOR = 3600000;
const ZONES_OF_NEW_CARDS = ["Europe/London", "Etc/UTC", "UTC"];

/** @param {string} step */
export const goToStep = (step) => location.assign(linkTo("setup", step));

/** The step at which a first run was left, if its config is saved already. */
export function unfinishedStep() {
  try {
    const { step, until } = JSON.parse(localStorage.getItem(STEP_KEY));
    return Date.now() < until ? step : null;
  } catch {
    return null;
  }
}

/** @param {string | null} step */
export function rememberStep(step) {
  try {
    if (step) localStorage.setItem(STEP_KEY, JSON.stringify({ step, until: Date.now() + REMEMBERED_FOR }));
    else localStorage.removeItem(STEP_KEY);
  } catch {} // the address still has it
}

/** One at a time. A refusal is shown until the step changes. @param {() => Promise<unknown>} task */
export const attempt = (task) =>
  once("setup", async () => {
    forget("setup");
    redraw();
    await task().catch((error) => tell("setup", { error }, () => store.route.visit));
  }).then(redraw);

/** @param {string} token */
export async function claimWith(token) {
  await claim(token).finally(refresh); // if someone else was first, the page moves on to ask for their token
}

async function readFacts() {
  await keepAnswer("setup", await change("GET", "api/setup"));
}

/** Keeps asking while the controller does not answer, as after a reboot. @param {AbortSignal} signal */
export async function keepReadingFacts(signal) {
  try {
    await readFacts();
  } catch (error) {
    if (!isLost(error)) tell("setup", { error }, () => store.route.visit);
    else setTimeout(() => signal.aborted || keepReadingFacts(signal), 1000);
  }
}

/** @param {Partial<typeof store.setup>} answers @param {string} next */
export function answer(answers, next) {
  Object.assign(store.setup, answers);
  goToStep(next);
}

/** @param {number} amps */
export async function saveWithFuse(amps) {
  const { wiring, source, pixels, address } = store.setup;
  const isFirst = store.status.setup !== "done";
  const own = source === "upload" ? { upload_from: [address] } : { pixels };
  if (source === "show") await applyShow({ wiring, max_amps: String(amps) });
  else store.setup.notes = (await change("PUT", "api/setup", { wiring, max_amps: amps, ...own })).notes;
  await goOnWith(source === "upload" ? "arrival" : "prepare", isFirst);
}

/** @param {File} file */
export async function restoreFirst(file) {
  const isFirst = store.status.setup !== "done";
  await restoreBackup(file, { asks: !isFirst });
  const outcome = told("backup");
  if (!outcome?.notes) return;
  store.setup.notes = outcome.notes;
  await goOnWith("prepare", isFirst);
}

/** A zone that was chosen in Imager stays. A browser that hides its own says UTC. */
async function takePhoneZone() {
  const { packaged, timezone } = await readMachine();
  if (!packaged || !ZONES_OF_NEW_CARDS.includes(timezone) || [timezone, "UTC"].includes(phoneZone())) return;
  const outcome = await change("PUT", "api/system/time", { timezone: phoneZone() }).then(
    () => `The Pi’s time zone is now this phone’s, ${phoneZone()}.`,
    () => `The Pi’s time zone is still ${timezone}. Choose yours under System.`,
  );
  store.setup.notes = [...(store.setup.notes ?? []), outcome];
}

/** @param {string} step @param {boolean} isFirst */
async function goOnWith(step, isFirst) {
  rememberStep(step);
  if (isFirst) await takePhoneZone().catch(() => {});
  await catchUp();
  location.replace(linkTo("setup", step));
}

/** @param {Json} doctor */
export const needsPreparing = ({ reboot: isDue, findings }) =>
  isDue ||
  findings.some((/** @type {Json} */ { fixable, code, level }) => fixable || (code === "unit" && level === "fault"));

/** Goes on to the test, unless something must be done first. */
export async function readPreparation() {
  const { visit } = store.route;
  store.setup.preparation = null;
  const [doctor, { packaged }] = await Promise.all([readDoctor(), readMachine()]);
  if (needsPreparing(doctor)) store.setup.preparation = { ...doctor, packaged };
  else if (visit === store.route.visit) location.replace(linkTo("setup", "test"));
}

/** It looks again afterwards, since some things show only once the pins are on. */
export async function prepareAndReboot() {
  const { visit } = store.route;
  const { preparation } = store.setup;
  store.setup.preparation = null;
  if (preparation.plan) await applyFixes(preparation.plan);
  if ((await reboot({ ask: false, place: "setup" })) && visit === store.route.visit) await readPreparation();
}
