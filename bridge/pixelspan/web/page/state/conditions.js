// @ts-nocheck
// How a strip, fixture or output is doing, in the words and colours that every view uses.

import { count, number, PROTOCOLS } from "../format.js";
import { named, store } from "./store.js";

const FEEDS = { ...PROTOCOLS, multisync: "MultiSync", fseq: "Sequence" };
const OUTPUT_TONES = { ok: "ok", stalled: "warning", failed: "error" };
// "silent" has none: some senders pause for seconds on a still picture, and the list would never rest.
const RANKS = { unsent: 3, lost: 2, faulty: 2, waiting: 1 };
const concernedByStatus = new WeakMap();

function hasProblem(name) {
  const { status } = store;
  if (!concernedByStatus.has(status)) {
    const serious = status.problems.filter(({ severity }) => severity !== "info");
    concernedByStatus.set(status, new Set(serious.flatMap(({ strips = [] }) => strips)));
  }
  return concernedByStatus.get(status).has(name);
}

function lastKnown(prop) {
  const { state: outputState } = named(store.status.outputs, prop.output);
  if (outputState !== "ok") return { state: "unsent", words: `Output ${outputState}` };
  if (prop.state === "test") return { state: "test", words: "Test pattern" };
  if (prop.input === "look" && prop.state === "waiting") return { state: "look", words: "Look" };
  if (prop.state === "lost") return { state: "lost", words: prop.input === "look" ? "Data lost · Look" : "Data lost" };
  if (prop.state === "waiting") return { state: "waiting", words: "No data yet" };
  if (prop.silent_for) return { state: "silent", words: `No data for ${number(prop.silent_for)} s` };
  return hasProblem(prop.name) ? { state: "faulty", words: "Has a problem" } : { state: "live", words: FEEDS[prop.input] };
}

/** `{ state, words }` for a strip or fixture of the status. */
export const conditionOf = (prop) => (store.stale ? { state: "unknown", words: "No answer" } : lastKnown(prop));

/** `{ words, tone }` for an output of the status. */
export function outputCondition({ state, amps, wanted_amps: wanted }) {
  if (store.stale) return { words: "no answer", tone: "" };
  if (state === "ok" && wanted > amps * 1.01) return { words: "limited", tone: "warning" };
  return { words: state, tone: OUTPUT_TONES[state] };
}

/** Each output's props lie together, the worst first, and the output with the worst of all comes first. */
export function faultyFirst(props) {
  const groups = new Map(store.status.outputs.map(({ name }) => [name, []]));
  for (const prop of props) {
    const rank = Math.max(RANKS[lastKnown(prop).state] ?? 0, hasProblem(prop.name) ? RANKS.faulty : 0);
    groups.get(prop.output).push({ prop, rank });
  }
  return [...groups.values()]
    .filter((group) => group.length)
    .map((group) => group.sort((a, b) => b.rank - a.rank))
    .sort(([a], [b]) => b.rank - a.rank)
    .flatMap((group) => group.map(({ prop }) => prop));
}

export const propsOn = (output) => [...store.status.strips, ...store.status.fixtures].filter((prop) => prop.output === output);
export const sizeOf = (prop) => (prop.pixels ? count(prop.pixels, "pixel") : count(prop.channels, "channel"));
