// What a search finds: strips, fixtures and outputs by name, and universes by number, with what they feed.

import { faultyFirst } from "./conditions.js";
import { PROTOCOLS } from "./dom.js";
import { isUniverse, piecesIn, SLOTS } from "./patch.js";
import { store } from "./store.js";
import { score, wordsOf } from "./words.js";

const UNIVERSE = /^(sacn|e 1 31|art ?net|ddp)? ?(u|uni|univ|universe|offset)? ?(\d+)$/;
const wordsByName = new WeakMap();

function wordsOfName(name) {
  if (!wordsByName.has(store.rig)) wordsByName.set(store.rig, new Map());
  const known = wordsByName.get(store.rig);
  if (!known.has(name)) known.set(name, wordsOf(name));
  return known.get(name);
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
    .map((hit) => [score(typed, wordsOfName(hit.name), hit.kind), hit])
    .filter(([points]) => points)
    .sort(([a], [b]) => b - a);
  const isClose = ([points]) => typed.length === 1 && points >= 4;
  const hitsOf = (scored) => scored.map(([, hit]) => hit);
  const ordered = [...hitsOf(byName.filter(isClose)), ...universeHits(typed), ...hitsOf(byName)];
  return [...new Map(ordered.map((hit) => [`${hit.kind} ${hit.name}`, hit])).values()];
}
