// xLights' two files for all Pis: which controller each is, what would change on it, applying that, and Undo.

import { count, listed } from "../../format.js";
import { change, explain } from "../api.js";
import { closeNotice } from "../changing.js";
import { sortShowFiles, uploadShow } from "../importing.js";
import { catchUp } from "../status.js";
import { goTo, redraw, store, update } from "../store.js";
import { fewAtATime, nameOf } from "./peers.js";

const ROUTE = "api/everywhere/show";

/**
 * `choices` has each Pi's controller, and `previews` what that would change, both by the Pi's id.
 * @typedef {{ files: Record<string, Blob>, strays: string[], show?: string, controllers?: Json[],
 *   choices?: Record<string, string>, previews?: Record<string, Json>, error?: any, refusals?: string[] }} SharedShow
 */

/** @param {File[]} files */
export async function takeFiles(files) {
  const earlier = store.sharedShow?.show ? null : store.sharedShow?.files;
  /** @type {SharedShow} */
  const shared = { files: earlier ?? {}, strays: [] };
  update({ sharedShow: shared });
  if (!(await sortShowFiles(files, shared))) return;
  try {
    const { show, controllers, matches } = await uploadShow(ROUTE, shared.files);
    Object.assign(shared, { show, controllers, choices: matches, previews: {} });
  } catch (error) {
    Object.assign(shared, { error, files: {} });
    return;
  }
  await fewAtATime(Object.keys(shared.choices), (id) => choose(id, shared.choices[id], shared));
}

/** With no `controller`, that Pi is left out. @param {string} id @param {string} controller */
export async function choose(id, controller, shared = store.sharedShow) {
  shared.choices[id] = controller;
  delete shared.previews[id];
  redraw();
  if (!controller) return;
  const preview = await change("POST", `${ROUTE}/preview`, { show: shared.show, pis: [{ id, controller }] }).then(
    ({ pis }) => pis[0],
    (error) => ({ error: explain(error) }),
  );
  if (shared.choices[id] === controller) shared.previews[id] = preview;
  redraw();
}

/** What Apply would send, or null while a preview is still to come. @param {SharedShow} shared */
export function plannedPis({ choices = {}, previews = {} }) {
  const chosen = Object.keys(choices).filter((id) => choices[id]);
  if (!chosen.every((id) => previews[id])) return null;
  const willing = chosen.filter((id) => !previews[id].error || previews[id].is_away);
  return willing.map((id) => ({ id, controller: choices[id], tag: previews[id].tag || undefined }));
}

export async function applyToAll() {
  const shared = store.sharedShow;
  try {
    /** @type {Json[]} */
    const pis = (await change("POST", `${ROUTE}/apply`, { show: shared.show, pis: plannedPis(shared) })).pis;
    const having = (/** @type {string[]} */ ...states) => pis.filter(({ state }) => states.includes(state));
    const [waiting, refused] = [having("waiting"), having("refused")].map((some) => some.map(({ id }) => nameOf(id)));
    const sentences = [
      `The show is on ${count(having("changed", "done").length, "Pi")}.`,
      waiting.length > 0 && `${listed(waiting, 3)} will take it when back.`,
      refused.length > 0 && `${listed(refused, 3)} did not take it.`,
    ];
    update({ sharedShow: { files: {}, strays: [], refusals: errorsOf(pis) } });
    await announce(sentences.filter(Boolean).join(" "), having("changed", "waiting").length ? undo : null);
  } catch (error) {
    shared.error = error;
  }
}

async function undo() {
  store.notice.isBusy = true;
  try {
    const failures = errorsOf((await change("POST", `${ROUTE}/undo`)).pis);
    const rest = `Not undone on ${failures.slice(0, 3).join(" ")} Each Pi’s history, under System, has every version.`;
    await announce(failures.length ? rest : "Undone on every Pi that had a config before.");
  } catch (error) {
    await announce(explain(error), error.status === 409 ? null : undo);
  }
}

/** @param {Json[]} pis */
const errorsOf = (pis) => pis.filter(({ error }) => error).map(({ id, error }) => `${nameOf(id)}: ${error}`);

/** @param {string} text @param {() => Promise<void>} [undoing] */
async function announce(text, undoing) {
  closeNotice();
  await catchUp();
  update({ notice: { id: -Date.now(), text, undo: undoing } });
  await goTo("#done");
}
