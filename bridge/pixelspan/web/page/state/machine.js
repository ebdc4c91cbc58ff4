// The Pi itself: rebooting, shutting down, and its name, time and LED.

import { change, checkToken, read } from "./api.js";
import { ask, attempt, tell, toast } from "./messages.js";
import { keepAnswer, store } from "./store.js";
import { effectsOfRestart, throughRestart } from "./system.js";

const SHUTS_DOWN =
  "The lights go dark, and this page cannot start the Pi again: that takes switching its power off and on.";
const SHUT_DOWN = "It is shutting down. Cut the power once its green LED has stopped flashing, in about 20 seconds.";

export const readMachine = () => read("api/system");
export const phoneZone = () => Intl.DateTimeFormat().resolvedOptions().timeZone;

/** Resolves once it is back, to whether it has rebooted. @param {{ ask?: boolean, place?: string }} options */
export async function reboot({ ask: asks = true, place = "restart" } = {}) {
  if (asks && !(await ask("Reboot the Pi?", effectsOfRestart(), { yes: "Reboot" }))) return false;
  return throughRestart(place, "The Pi has rebooted.", () => change("POST", "api/system/reboot"));
}

export async function shutDown() {
  if (!(await ask("Shut the Pi down?", [SHUTS_DOWN], { yes: "Shut down" }))) return;
  try {
    await change("POST", "api/system/shutdown");
    const before = store.status?.uptime;
    tell("restart", { text: SHUT_DOWN }, () => store.status?.uptime < before);
  } catch (error) {
    tell("restart", { error });
  }
}

/** @param {string} typed */
export async function rename(typed) {
  const name = typed.trim().toLowerCase();
  const isByName = location.hostname.split(".")[0] === store.answers.machine.name.toLowerCase();
  const moves = isByName && `This page moves to ${name}.local, and asks for the token again there.`;
  if (!(await ask(`Name this Pi “${name}”?`, [moves, ...effectsOfRestart()], { yes: "Rename" }))) return;
  await throughRestart("machine", `The Pi is now named ${name}.`, async () => {
    await change("PUT", "api/system/name", { name });
    delete store.typed["host name"];
    const link = `${location.protocol}//${name}.local${location.port && `:${location.port}`}/#system`;
    if (isByName) tell("machine", { link });
  });
}

/** @param {{ timezone: string, withTime?: boolean }} wanted */
export const setTime = ({ timezone, withTime }) =>
  attempt("machine", async () => {
    await checkToken(); // the question for the token would make the time old
    const time = withTime ? Date.now() / 1000 : undefined;
    const answer = await change("PUT", "api/system/time", { timezone, time });
    keepAnswer("machine", await readMachine());
    const kept = withTime ? " The time comes from a time server, and was kept." : "";
    toast(answer.time_set ? "The time and the time zone are set." : `The time zone is set.${kept}`);
  });

export const blink = () => attempt("machine", () => change("POST", "api/system/identify"));
