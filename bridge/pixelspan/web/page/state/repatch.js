// Laying strips end to end, which is saved at once.

import { count } from "../format.js";
import { explain, isLost } from "./api.js";
import { changeOrAsk, describeSave, showDone } from "./changing.js";
import { toast } from "./messages.js";
import { refresh } from "./status.js";
import { store } from "./store.js";

const UNANSWERED = "No answer came. If the strips were re-patched, the history under System has it.";

/** Resolves to the words of a refusal that other numbers could mend. @param {Json} body @param {string} tag */
export async function repatch(body, tag) {
  try {
    const answer = await changeOrAsk("POST", "api/config/repatch", body, tag, "Re-patch anyway");
    if (!answer) return null;
    const strips = body.strips ? count(body.strips.length, "strip") : "All strips";
    const text =
      answer.undo == null ? "They are patched so already." : describeSave(`${strips}: ${answer.channels}`, answer);
    store.ticked.strips = [];
    await showDone(text, answer, { takeFocus: true });
  } catch (error) {
    await refresh();
    if ([400, 422].includes(error.status)) return error.faults[0]?.message ?? explain(error);
    toast(isLost(error) ? UNANSWERED : explain(error), "error");
  }
  return null;
}
