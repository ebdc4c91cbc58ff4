// One source, input, supply, fixture, output or song of the status, and the links from it to other views.

import { amps, count, joined, listed, minutes, namesOf, number, PROTOCOLS } from "../format.js";
import { h } from "../render.js";
import { conditionOf, outputCondition, propsOn } from "../state/conditions.js";
import { linkTo } from "../state/places.js";
import { named, store } from "../state/store.js";
import { icon, pill } from "./controls.js";
import { plot } from "./plot.js";

/** By the state of a source, a fixture or a song. @type {Record<string, string>} */
const TONES = {
  ...{ driving: "ok", merging: "info", outranked: "warning" },
  ...{ live: "ok", lost: "warning", silent: "warning", faulty: "warning", unsent: "error" },
  ...{ playing: "ok", failed: "error" },
};
const SILENT_SECONDS = 3;
const MOST_NAMED = 4;

/** @param {string} value @param {string} unit */
export const reading = (value, unit) => h("div.reading", h("b", value), " ", unit);
/** @param {number} share @param {string} tone */
export const meter = (share, tone) => h(`div.meter.${tone}`, { "--share": Math.min(1, share) });

/** Lines that are text are facts. @param {string} key @param {View} title @param {View} badge @param {...View} lines */
function row(key, title, badge, ...lines) {
  const below = lines.map((line) => (line && typeof line === "string" ? h("div.facts", line) : line));
  return h(
    "div.item",
    { key },
    h("div.title", typeof title === "string" ? h("span.name", title) : title, badge),
    below,
  );
}

/** @param {string} kind @param {string} name */
const nameLink = (kind, name) => h("a.name", { href: linkTo("overview", kind, name) }, name);

/** @param {number[]} numbers */
function ranges(numbers) {
  /** @type {number[][]} */
  const runs = [];
  for (const next of [...numbers].sort((a, b) => a - b)) {
    if (runs.at(-1)?.[1] === next - 1) runs.at(-1)[1] = next;
    else runs.push([next, next]);
  }
  const words = runs.slice(0, 6).map(([first, last]) => (first === last ? first : `${first}–${last}`));
  return words.join(", ") + (runs.length > 6 ? ", …" : "");
}

/** @param {Prop} fixture */
export function fixtureRow(fixture) {
  const { name, output, channels, address } = fixture;
  const { state, words } = conditionOf(fixture);
  const place = channels > 1 ? `channels ${address}–${address + channels - 1}` : `channel ${address}`;
  const badge = pill({ words: state === "live" ? state : words.toLowerCase(), tone: TONES[state] });
  return row(name, nameLink("fixture", name), badge, joined(`${place} of ${output}`, state === "live" && words));
}

/** @param {Json} multisync */
export function songRow({ port, listening, state, master, song, position, length, error_ms, silent_for }) {
  const tone = state === "waiting" ? "info" : TONES[state];
  const badge = pill(listening ? { words: state, tone } : { words: "not listening", tone: "error" });
  const facts = joined(
    position !== null && `${minutes(position)} of ${minutes(length)}`,
    master ? `master ${master}` : `no master heard on port ${port}`,
    error_ms !== null && `error ${number(error_ms, 1)} ms`,
    state === "playing" && silent_for > SILENT_SECONDS && `no sync for ${number(silent_for)} s`,
  );
  return row("song", song ?? "No song", badge, facts, position !== null && meter(position / length, "ok"));
}

/** @param {Json} source */
export function sourceRow({ name, address, state, protocol, universes, priority, fps, rate, synchronized }) {
  const where = universes.length && `universe${universes.length > 1 ? "s" : ""} ${ranges(universes)}`;
  const pace = [`${number(fps, 1)} fps`, `${number(rate)} packets/s`, synchronized && "synchronized"];
  const lines = [
    joined(PROTOCOLS[protocol], name && address, where),
    joined(priority !== null && `priority ${priority}`, ...pace),
  ];
  return row(`${protocol} ${address}`, name || address, pill({ words: state, tone: TONES[state] }), ...lines);
}

/** @param {[string, Json]} input */
export function inputRow([protocol, { port, listening, packets, dropped }]) {
  const reasons = Object.keys(dropped).filter((reason) => dropped[reason]);
  const drops = reasons.map((reason) => `${number(dropped[reason])} ${reason.replaceAll("_", " ")}`).join(", ");
  const title = h("span.name", PROTOCOLS[protocol], h("span.facts", ` port ${port}`));
  return row(
    protocol,
    title,
    h("span.facts", listening ? count(packets, "packet") : "off"),
    drops && `Dropped: ${drops}`,
  );
}

/** @param {Json} supply */
export function supplyRow({ name, amps: load, max_amps: most }) {
  const bar = meter(load / most, load / most > 0.95 ? "warning" : "ok");
  return row(name, `Supply ${name}`, h("span.facts", `${amps(load)} of ${most} A`), bar);
}

/** @param {Output} output */
export function outputRow(output) {
  const { name, target_fps: fps, max_amps: most } = output;
  const condition = outputCondition(output);
  const past = store.answers.trends && named(store.answers.trends.outputs, name);
  const facts = joined(
    output.driver,
    output.leds && count(output.leds, "LED"),
    output.supply && `supply ${output.supply}`,
    output.locked && store.status.sources.length > 0 && "locked to sender",
    output.late_frames && count(output.late_frames, "late frame"),
    condition.words === "limited" && `wants\u00a0${amps(output.wanted_amps)}\u00a0A`,
  );
  const unsent = output.state !== "ok" && listed(namesOf(propsOn(name)), MOST_NAMED);
  const rate = h("div", reading(number(output.fps, 1), `of ${fps} fps`), plot(past?.fps, { limit: fps }));
  const currents = plot(past?.amps, { limit: most, ghost: past?.wanted_amps, tone: "current" });
  const current = h("div", reading(amps(output.amps), most === null ? "A" : `of ${most} A`), currents);
  const trouble = unsent && h("p.fault", `Nothing reaches ${unsent}.`);
  return row(
    name,
    nameLink("output", name),
    pill(condition),
    facts,
    output.detail,
    trouble,
    h("div.pair", rate, current),
  );
}

/** The links to the other views of a strip, fixture or output. @param {string} kind @param {string} name */
export function waysFrom(kind, name) {
  const hasStrips =
    kind === "strip" || (kind === "output" && store.status.strips.some(({ output }) => output === name));
  const links = [hasStrips && "Test", "Channels", "Config"].filter(Boolean).map((label) => {
    const view = label.toLowerCase();
    return h("a", { href: linkTo(view, kind, name), "aria-label": `${label}: ${name}` }, icon(view), label);
  });
  return h("div.ways", links);
}
