// One update for all Pis, one at a time. It stops at the first failure, and this Pi comes last, since it passes it on.

import { count } from "../../format.js";
import { explain, Refused, upload } from "../api.js";
import { ask } from "../messages.js";
import { redraw, store, update } from "../store.js";
import { awaitResult, SAFETY } from "../updating.js";
import { byVersion, routeOn } from "./peers.js";

const LONGEST_INSTALL = 30 * 60000;

/** @param {File} file @param {import("./peers.js").Pi[]} members */
export async function updateAll(file, [own, ...others]) {
  const body = ["Each Pi is dark for a few minutes, one after another. Keep this page open.", SAFETY];
  if (!(await ask(`Install ${file.name} on ${count(others.length + 1, "Pi")}?`, body, { yes: "Install" }))) return;
  const lines = [...others.sort(byVersion), own].map((pi) => ({ pi, name: pi.name, words: "Waiting" }));
  update({ rollout: lines });
  let version = file.name.split("_")[1];
  for (const line of lines) {
    try {
      if (line.pi.state === "absent") line.words = "Absent. Choose the update again when it is back.";
      else if (line.pi.version === version) line.words = `Has ${version} already`;
      else version = await install(file, line);
    } catch (error) {
      Object.assign(line, { words: explain(error), hasFailed: true });
      for (const rest of lines.slice(lines.indexOf(line) + 1)) rest.words = "Left as it was";
      return;
    }
  }
  if (own.version !== version) setTimeout(() => location.reload(), 3000); // this page is the old version's
}

/** @param {File} file @param {{ pi: import("./peers.js").Pi, words: string }} line @returns {Promise<string>} */
async function install(file, line) {
  const route = routeOn(line.pi, "system/update");
  /** @param {string} words */
  function say(words) {
    line.words = words;
    redraw();
  }
  const showShare = (/** @type {number} */ share) => say(share < 1 ? `Sent ${Math.floor(share * 100)} %` : "Checking…");
  const { version } = await upload(route, file, null, showShare);
  say(`Installing ${version}…`);
  const { last, installed } = await awaitResult(route, Date.now() + LONGEST_INSTALL);
  if (last?.state !== "installed" || installed !== version) {
    throw new Refused({ error: String(last?.message ?? "It has not come back.") });
  }
  say(`Has ${version}`);
  return String(version);
}

addEventListener("beforeunload", (event) => store.busy.has("rollout") && event.preventDefault());
