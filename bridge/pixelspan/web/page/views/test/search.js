// A search's panel, of one question at a time, and its last step: what saving the result would change.

import { button, changeList } from "../../components/controls.js";
import { listed } from "../../format.js";
import { h } from "../../render.js";
import { change, explain, isLost } from "../../state/api.js";
import { changeOrAsk, describeSave, showDone } from "../../state/changing.js";
import { searchFor } from "../../state/searches.js";
import { refresh } from "../../state/status.js";
import { store } from "../../state/store.js";

const CHANGED = "Not saved, because the config has changed meanwhile.";
const EDITED = "Not saved, because the config file has been edited since it was loaded. Apply or undo that edit first.";
const UNANSWERED = "No answer came, so it may have been saved. The history under System shows whether it was.";

/** @param {Target} target @param {(target: Target) => Step} firstStep */
export function searchPanel(target, firstStep) {
  const search = searchFor(target);
  const { isBusy, isLit, taken, error } = search;
  const { body, answers = [], choices = [] } = error ? failure(error) : (search.step ?? firstStep(target));
  /** The second tap of a double tap must not count. @param {Choice} choice */
  function control({ label, next, kind = "large" }, isOff = false) {
    const go = (/** @type {UIEvent} */ event) => event.detail > 1 || search.go(next);
    return button(label, go, { key: label, kind, isOff: isOff || isBusy });
  }
  const isUnseen = store.stale || !isLit || !store.test.sent;
  const hasStopped = answers.length > 0 && !isLit && !isBusy && !store.stale;
  const back = (search.step || error) && control({ label: "‹ Back", next: "back", kind: "link" });
  const step = h(
    "div.step",
    { tabindex: -1 },
    h("p.fault", { role: "status" }, hasStopped && "The pattern is no longer lit. Your answers so far are kept."),
    body,
    answers.map((row) =>
      h(
        "div.swatches",
        row.map((choice) => control(choice, isUnseen)),
      ),
    ),
    answers.length > 0 && control({ label: "Light it again", next: "again", kind: "link" }),
    choices.filter(Boolean).map((choice) => control(choice)),
    back && h("div.head", back, taken.length > 1 && control({ label: "Start again", next: "start", kind: "link" })),
  );
  // A key that is held down would answer question after question.
  const onkeydown = (/** @type {KeyboardEvent} */ event) =>
    event.repeat && event.key === "Enter" && event.preventDefault();
  return h("div.tool", { "aria-busy": isBusy || null, onkeydown }, step);
}

/** @param {import("../../state/api.js").Refused} error @returns {Step} */
function failure(error) {
  const messages = error.faults?.length ? error.faults.map(({ message }) => message) : [explain(error)];
  const body = messages.map((message) => h("p.fault", { role: "alert" }, message));
  return { body, choices: [{ label: "Try again", next: "again" }] };
}

/**
 * `found` is the body of `POST /api/test/result`. `words` name it on the buttons, and `what` in the notice.
 * @param {Json} found @param {string} words @param {string} what @returns {Promise<Step>}
 */
export async function offerToSave(found, words, what) {
  const { tag } = store.status.config; // read first, so that it is never newer than the edits
  const { edits, changes, overlaps, move, warnings } = await change("POST", "api/test/result", found);
  if (!edits.length) return { body: h("p", "The config already says so."), choices: [] };
  const moved = move?.changes.filter((/** @type {string} */ line) => !changes.includes(line));
  const tellsSender = found.pixels || moved || edits.some((/** @type {Json} */ { path }) => path.at(-1) === "size");
  const sharing = listed(
    overlaps.map((/** @type {string} */ name) => `“${name}”`),
    3,
  );
  const body = [
    h("div.changed", changeList("result", changes)),
    sharing && h("p.limit", `It would then share channels with ${sharing}.`),
    moved && [h("p", "To make room:"), h("div.changed", changeList("room", moved))],
    warnings.map((/** @type {string} */ warning) => h("p.limit", warning)),
    tellsSender && h("p.facts", "Change your sender to match."),
  ];
  const [label, kind] = sharing ? [`Save ${words} and overlap`, "large"] : [`Save ${words}`, "large.primary"];
  const withRoom = moved && {
    label: `Save ${words} and make room`,
    next: () => save(move.edits, tag, what),
    kind: "large.primary",
  };
  return { body, choices: [withRoom, { label, kind, next: () => save(edits, tag, what) }] };
}

/** @param {Json[]} edits @param {string} tag @param {string} what @returns {Promise<Step | null>} */
async function save(edits, tag, what) {
  /** @type {Choice[]} */
  const choices = [{ label: "See what would change now", next: "back" }];
  try {
    const answer = await changeOrAsk("PATCH", "api/config", { edits }, tag);
    if (!answer) return { body: h("p", "Not saved."), choices };
    await showDone(describeSave(what, answer), answer, { ranBefore: tag });
    return null;
  } catch (error) {
    if (isLost(error)) {
      await showDone(UNANSWERED, {}); // which outlasts the search, should the new config arrive and end that
      return { body: h("p", UNANSWERED), choices };
    }
    if (error.status !== 412) throw error;
    await refresh();
    return { body: h("p.fault", { role: "alert" }, store.status.config.edited ? EDITED : CHANGED), choices };
  }
}
