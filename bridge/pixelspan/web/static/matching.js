// What a search finds: strips, fixtures and outputs by name, and universes by number, with what they feed.

import { faultyFirst } from "./conditions.js";
import { PROTOCOLS } from "./dom.js";
import { isUniverse, piecesIn, SLOTS } from "./patch.js";
import { store } from "./store.js";

const UNIVERSE = /^(sacn|e 1 31|art ?net|ddp)? ?(u|uni|univ|universe|offset)? ?(\d+)$/;
const wordsByName = new WeakMap();

/** "Bäume_07" gives "baume" and "7". */
function wordsOf(text) {
  const plain = text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  return (plain.match(/\d+|[^\d\s\p{P}]+/gu) ?? []).map((word) => word.replace(/^0+(?=\d)/, ""));
}

function wordsOfName(name) {
  if (!wordsByName.has(store.rig)) wordsByName.set(store.rig, new Map());
  const known = wordsByName.get(store.rig);
  if (!known.has(name)) known.set(name, wordsOf(name));
  return known.get(name);
}

/** How well a typed word fits the best of `words`. A number is never found inside another: 23 is not in 123. */
function fit(typed, words) {
  if (words.includes(typed)) return 4;
  if (words.some((word) => word.startsWith(typed))) return 2;
  return /\D/.test(typed) && words.join("").includes(typed) ? 1 : 0;
}

/** Zero unless every typed word fits. The kind counts for little, so that "output 3" and "strip roof" work. */
function score(typed, { kind, name }) {
  const words = wordsOfName(name);
  let total = typed.join(" ") === words.join(" ") ? 4 : 0;
  for (const word of typed) {
    const points = fit(word, words) || (word.length > 2 && kind.startsWith(word) ? 1 : 0);
    if (!points) return 0;
    total += points;
  }
  return total;
}

function universeHits(typed) {
  const [, named, word, digits] = typed.join(" ").match(UNIVERSE) ?? [];
  if (!digits) return [];
  const asked = named ? [{ s: "sacn", e: "sacn", a: "artnet", d: "ddp" }[named[0]]] : ["sacn", "artnet"];
  const protocols = word === "offset" ? ["ddp"] : asked;
  const number = Number(digits);
  const found = protocols.flatMap((protocol) => {
    const isDdp = protocol === "ddp";
    const universe = isDdp ? Math.floor(number / SLOTS) : number;
    if (!isUniverse(protocol, universe)) return [];
    const isAtOffset = ({ start, length }) => number % SLOTS >= start && number % SLOTS < start + length;
    const users = piecesIn(store.rig, protocol, universe)
      .filter((piece) => !isDdp || isAtOffset(piece))
      .map(({ user }) => user);
    const name = `${PROTOCOLS[protocol]} ${isDdp ? "offset" : "universe"} ${number}`;
    return [{ kind: "universe", name, protocol, universe, users }];
  });
  const used = found.filter(({ users }) => users.length);
  // An unused one is worth watching too, if it was asked for as a universe.
  const hits = used.length || !(named || word) ? used : found;
  return hits.flatMap((hit) => [hit, ...hit.users.filter(({ kind }) => kind !== "fader")]);
}

/** `{ kind, name }` for each hit, the best first. With nothing typed it is everything, the faulty first. */
export function find(query) {
  const { strips, fixtures, outputs } = store.status;
  const as = (kind, items) => items.map(({ name }) => ({ kind, name }));
  const all = [...as("strip", faultyFirst(strips)), ...as("fixture", fixtures), ...as("output", outputs)];
  const typed = wordsOf(query);
  if (!typed.length) return all.filter(({ name }) => name.includes(query.trim()));
  const byName = all
    .map((hit) => [score(typed, hit), hit])
    .filter(([points]) => points)
    .sort(([a], [b]) => b - a);
  const isClose = ([points]) => typed.length === 1 && points >= 4;
  const hitsOf = (scored) => scored.map(([, hit]) => hit);
  const ordered = [...hitsOf(byName.filter(isClose)), ...universeHits(typed), ...hitsOf(byName)];
  return [...new Map(ordered.map((hit) => [`${hit.kind} ${hit.name}`, hit])).values()];
}
