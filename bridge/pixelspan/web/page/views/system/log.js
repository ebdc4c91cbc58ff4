// The service's recent log.

import { button, card } from "../../components/controls.js";
import { moment } from "../../components/times.js";
import { h } from "../../render.js";
import { change, hasToken, unlock } from "../../state/api.js";
import { watch } from "../../state/status.js";
import { store } from "../../state/store.js";

/** Reading the log takes the token. */
export function logCard() {
  const hint = h("p.hint", "Newest first, also from before a restart.");
  const opener = button("Show the log", () => unlock().catch(() => {}));
  if (!hasToken()) return card("Log", opener, hint);
  const lines = [...(store.answers.log?.lines ?? [])].reverse().map(logLine);
  const reading = watch("log", "log", 2000, () => change("GET", "api/log"));
  return card("Log", null, hint, h("div.log", { role: "region", "aria-label": "Log", tabindex: 0 }, lines, reading));
}

/** @param {Json} line */
function logLine({ time, level, message }) {
  const tone = level === "warning" ? level : ["error", "critical"].includes(level) ? "error" : "";
  const facts = h("span.facts", moment(time, { seconds: true }), tone && ` · ${tone}`);
  return h(`p.line.${tone}`, { key: `${time} ${message}` }, facts, message);
}
