// The end of a search: what saving its result would change, and the buttons that do it.

import { change, isLost, savedMessage } from "./api.js";
import { h, listed } from "./dom.js";
import { changeList } from "./lists.js";
import { changeOrAsk } from "./risks.js";
import { refresh, store } from "./store.js";
import { showDone } from "./undo.js";

const MOST_NAMED = 3;
const CHANGED = "Not saved, because the config has changed meanwhile.";
const EDITED = "Not saved, because the config file has been edited since it was loaded. Apply or undo that edit first.";
const NO_ANSWER = "No answer came, so it may have been saved. The history under System shows whether it was.";

const IN_A_BOX = { selector: "ul.changed" };
const nameSome = (names) => listed(names.map((name) => `“${name}”`), MOST_NAMED);

const saving = (edits, tag) => async (search) => {
  try {
    const answer = await changeOrAsk("PATCH", "api/config", { edits }, tag);
    if (!answer) return [h("p", "Not saved."), search.backButton("See what would change", "large")];
    await showDone(savedMessage(answer.saved), answer);
    return h("p", savedMessage(answer.saved));
  } catch (error) {
    if (isLost(error)) {
      await showDone(NO_ANSWER, {}); // which outlasts the search, should the new config arrive and end that
      return [h("p", NO_ANSWER), search.backButton("See what would change now", "large")];
    }
    if (error.status !== 412) throw error;
    await refresh();
    const cause = h("p.fault", { role: "alert" }, store.status.config.edited ? EDITED : CHANGED);
    return [cause, search.backButton("See what would change now", "large")];
  }
};

/** `found` is the body of `POST /api/test/result`, and `words` name it on the buttons. */
export async function offerToSave(search, found, words) {
  const { tag } = store.status.config; // read first, so that it is never newer than the edits
  const { edits, changes, overlaps, move, warnings } = await change("POST", "api/test/result", found);
  if (!edits.length) return h("p", "The config already says so.");
  const moved = move?.changes.filter((line) => !changes.includes(line));
  const tellsSender = found.pixels || moved || edits.some(({ path }) => path.at(-1) === "size");
  return [
    changeList(changes, IN_A_BOX),
    overlaps.length > 0 && h("p.limit", `It would then share channels with ${nameSome(overlaps)}.`),
    moved && [h("p", "To make room:"), changeList(moved, IN_A_BOX)],
    warnings.map((warning) => h("p.limit", warning)),
    Boolean(tellsSender) && h("p.facts", "Change your sender to match."),
    moved && search.button(`Save ${words} and make room`, saving(move.edits, tag), "primary"),
    overlaps.length
      ? search.button(`Save ${words} and overlap`, saving(edits, tag))
      : search.button(`Save ${words}`, saving(edits, tag), "primary"),
  ];
}
