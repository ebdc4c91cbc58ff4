// The channels that a strip or fixture of the draft listens to, and where a new one can follow.

import { PROTOCOLS } from "../../format.js";
import { isTable } from "./values.js";

/** Universes for sACN and Art-Net, and offsets for DDP. @typedef {{ first: number, last: number, words: string }} Span */

/** @param {Entry} prop @param {Record<string, number>} coloursByChip */
function channelsOf({ holder, values, target }, coloursByChip) {
  if (holder === "fixture") return values.channels;
  const onWire = values.order?.length ?? coloursByChip[String(/** @type {Json} */ (target?.values)?.chip)] ?? 3;
  const colours = ["off", "extract", "add"].includes(values.white) ? 3 : onWire;
  return (values.pixels * colours * (values.bits ?? 8)) / 8;
}

/** @param {string} protocol @param {Json} input @param {number} channels @param {number} usualSize @returns {Span} */
function spanOf(protocol, { universe, channel = 1, size, offset = 0 }, channels, usualSize) {
  const title = PROTOCOLS[protocol];
  const first = protocol === "ddp" ? offset : universe;
  const sizes = [size ?? usualSize].flat();
  const isWhole = [first, channel - 1, channels - 1, ...sizes.map((each) => each - 1)].every((each) => each >= 0);
  if (!isWhole) return { first, last: first, words: `${title} ${first ?? ""}` };
  if (protocol === "ddp")
    return { first, last: first + channels - 1, words: `${title} ${first}–${first + channels - 1}` };
  let [last, end] = [first, channel - 1 + channels];
  for (; sizes.length > 1 && end > sizes[0]; last++) end -= sizes.shift();
  const more = Math.ceil(end / sizes[0]) - 1;
  return { first, last: last + more, words: `${title} U${first}:${channel}–U${last + more}:${end - more * sizes[0]}` };
}

/** A grid as the strip that a sender sees. @param {Entry} grid @param {Entry} strip Its first. @param {Json} [map] @returns {Entry} */
export function asStrip({ values }, strip, map) {
  const { width, height } = map ?? values;
  const { order, white, bits } = strip?.values ?? {};
  const sent = { ...values, order, white, bits, pixels: width * height };
  return /** @type {any} */ ({ holder: "strip", values: sent, target: strip?.target });
}

/** One for each protocol that it listens to. @param {Entry} entry @param {Record<string, number>} coloursByChip */
export function rangesOf(entry, coloursByChip) {
  if (!["strip", "fixture"].includes(entry.holder)) return [];
  const [channels, usualSize] = [channelsOf(entry, coloursByChip), entry.holder === "strip" ? 510 : 512];
  return Object.keys(PROTOCOLS)
    .filter((protocol) => isTable(entry.values[protocol]))
    .map((protocol) => ({ protocol, ...spanOf(protocol, entry.values[protocol], channels, usualSize) }));
}

/** The inputs of `model`, moved past all that is `taken`. @param {Json} model @param {Json[]} taken */
export function nextInputs(model, taken) {
  const protocols = Object.keys(PROTOCOLS).filter((protocol) => isTable(model[protocol]));
  const inputs = (protocols.length ? protocols : ["sacn"]).map((protocol) => {
    const ends = taken.filter((range) => range.protocol === protocol && range.last >= 0).map(({ last }) => last + 1);
    const next = Math.max(protocol === "sacn" ? 1 : 0, ...ends);
    const size = model[protocol]?.size;
    return [protocol, protocol === "ddp" ? { offset: next } : { universe: next, ...(size && { size }) }];
  });
  return Object.fromEntries(inputs);
}
