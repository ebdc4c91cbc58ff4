// The recent log, newest first. Reading it takes the token.

import { change, complain, hasToken, poll } from "./api.js";
import { button, card, h, keyed } from "./dom.js";
import { moment } from "./times.js";

const INTERVAL = 2000;
const LEVELS = { warning: "warning", error: "error", critical: "error" };

function row({ time, level, message }) {
  const tone = LEVELS[level] ?? "";
  const facts = h("span.facts", moment(time, { seconds: true }), tone && ` · ${tone}`);
  return { element: h(`p.line.${tone}`, facts, message), update() {} };
}

/** Lines may be alike, and still each needs a key that stays as others come. */
function withKeys(lines) {
  const seen = new Map();
  return lines.map((line) => {
    const text = `${line.time} ${line.message}`;
    seen.set(text, (seen.get(text) ?? 0) + 1);
    return { ...line, key: `${seen.get(text)} ${text}` };
  });
}

export function logCard(signal) {
  const list = h("div.log", { role: "region", "aria-label": "Log", tabindex: 0, hidden: true });
  const opener = button("Show the log", () => load().then(() => list.focus(), complain));
  const hint = h("p.hint", "Since Pixelspan last started, newest first.");

  function show(lines) {
    [list.hidden, opener.hidden] = [!lines, Boolean(lines)];
    keyed(list, withKeys(lines ?? []).reverse(), ({ key }) => key, row);
  }

  const load = async () => show((await change("GET", "api/log")).lines);
  poll(() => (hasToken() ? load() : show(null)), INTERVAL, signal);
  return card("Log", opener, hint, list);
}
