// What a search finds: strips, fixtures and outputs by name or by how they are doing, and universes by number.

import { PROTOCOLS } from "../format.js";
import { conditionOf, faultyFirst, outputCondition } from "./conditions.js";
import { isUniverse, piecesIn, SLOTS } from "./patch.js";
import { cached, store } from "./store.js";
import { score, wordsOf } from "./words.js";

const ADDRESS = /^(sacn|e 1 31|art ?net|ddp)? ?(u|uni|univ|universe|offset)? ?(\d+)$/;
const wordsOfName = cached((/** @type {Json} */ item) => wordsOf(item.name));

/** Reads "u 12" or "ddp 9,000". A bare number is not `isMeant` as an address. @param {string} query */
export function addressIn(query) {
  const words = wordsOf(query.replace(/(\d)[,.'’](?=\d{3}\b)/g, "$1"));
  const [, protocol, word, digits] = words.join(" ").match(ADDRESS) ?? [];
  if (!digits) return null;
  const asked = protocol ? [protocol.startsWith("e") ? "sacn" : protocol.replace(" ", "")] : ["sacn", "artnet"];
  return { protocols: word === "offset" ? ["ddp"] : asked, number: Number(digits), isMeant: Boolean(protocol || word) };
}

/** Each universe, followed by what it feeds. @param {string} query @returns {Json[]} */
function universeHits(query) {
  const { protocols = [], number, isMeant } = addressIn(query) ?? {};
  const found = protocols.flatMap((protocol) => {
    const isDdp = protocol === "ddp";
    const [universe, slot] = isDdp ? [Math.floor(number / SLOTS), number % SLOTS] : [number];
    if (!isUniverse(protocol, universe)) return [];
    const users = /** @type {Piece[]} */ (piecesIn(store.rig, protocol, universe))
      .filter(({ start, length }) => !isDdp || (slot >= start && slot < start + length))
      .map(({ user }) => user);
    const name = `${PROTOCOLS[protocol]} ${isDdp ? "offset" : "universe"} ${number}`;
    return [{ kind: "universe", name, path: [protocol, universe, ...(isDdp ? [slot + 1] : [])], users }];
  });
  const used = found.filter(({ users }) => users.length);
  // An unused one is worth watching too, if it was asked for as a universe.
  const hits = used.length || !isMeant ? used : found;
  return hits.flatMap((hit) => [hit, ...hit.users.filter(({ kind }) => kind !== "fader")]);
}

/** A kind and a name for each hit, the best first. With nothing typed it is everything. @param {string} query */
export function find(query) {
  const { strips, fixtures, outputs } = store.status;
  /** @type {(kind: string, items: Json[]) => Json[]} */
  const as = (kind, items) => items.map((item) => ({ kind, name: item.name, item }));
  const all = [...as("strip", faultyFirst(strips)), ...as("fixture", fixtures), ...as("output", outputs)];
  const typed = wordsOf(query);
  if (!typed.length) return all.filter(({ name }) => name.includes(query.trim()));
  const byName = all
    .map((hit) => ({ hit, points: score(typed, wordsOfName(hit.item), hit.kind) }))
    .filter(({ points }) => points)
    .sort((a, b) => b.points - a.points);
  const close = byName.filter(({ points }) => typed.length === 1 && points >= 4);
  const byState = all.filter(({ kind, item }) => {
    const { words = "" } = kind === "output" ? outputCondition(/** @type {Output} */ (item)) : conditionOf(item);
    return /\p{L}{3}/u.test(query) && !/\d/.test(query) && score(typed, wordsOf(words), kind);
  });
  const ordered = [
    ...close.map(({ hit }) => hit),
    ...universeHits(query),
    ...byName.map(({ hit }) => hit),
    ...byState.sort((a, b) => Number(b.kind === "output") - Number(a.kind === "output")),
  ];
  return [...new Map(ordered.map((hit) => [`${hit.kind} ${hit.name}`, hit])).values()];
}
