// Installing an update, and going back to the version before.

import { size } from "../format.js";
import { change, isLost, read, upload } from "./api.js";
import { ask, forget, sleep, tell } from "./messages.js";
import { keepAnswer, update } from "./store.js";
import { effectsOfRestart } from "./system.js";

const ROUTE = "api/system/update";
const READ_TIMEOUT = 60000;
export const SAFETY = "If it does not start, or the power is cut, the version that runs now comes back by itself.";

export const readUpdate = () => read(ROUTE, READ_TIMEOUT);

const effects = () => [
  "It takes a few minutes, and the lights are dark meanwhile.",
  SAFETY,
  ...effectsOfRestart().slice(1),
];

/** @param {File} file */
export async function installUpdate(file) {
  if (!(await ask(`Install ${file.name}?`, effects(), { yes: "Install" }))) return;
  /** @param {number} share */
  function showShare(share) {
    const sent = { words: `Sent ${Math.floor(share * 100)} % of ${size(file.size)}`, share };
    update({ updating: share < 1 ? sent : { words: "Checking the package…" } });
  }
  await install(() => upload(ROUTE, file, null, showShare));
}

/** @param {string} version */
export async function rollBack(version) {
  const body = ["The config and the sequences stay as they are.", ...effects()];
  if (!(await ask(`Go back to ${version}?`, body, { yes: "Go back" }))) return;
  await install(() => change("POST", `${ROUTE}/rollback`));
}

/** @param {() => Promise<Json>} start */
async function install(start) {
  forget("update");
  update({ updating: { words: "Starting…" } });
  try {
    const { version } = await start();
    update({ updating: { words: `Installing ${version}…` }, restart: "asked" });
    const result = await awaitResult();
    keepAnswer("update", result);
    if (result.installed === version) location.reload(); // this page is the old version's
  } catch (error) {
    const text = "No answer came. If the update has begun, it will show here.";
    tell("update", isLost(error) ? { text } : { error });
  }
  update({ updating: null, restart: null });
}

/** Empty if there is none by `deadline`. @returns {Promise<Json>} */
export async function awaitResult(route = ROUTE, deadline = Infinity) {
  while (Date.now() < deadline) {
    await sleep(2000);
    const answer = await read(route, READ_TIMEOUT).catch(() => ({}));
    if (answer?.last && answer.last.state !== "installing") return answer;
  }
  return {};
}
