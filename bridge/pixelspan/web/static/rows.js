// One source, input, supply, fixture, output or song of the status, as the Overview shows it.

import { conditionOf, outputCondition, propsOn } from "./conditions.js";
import { amps, count, fill, h, listed, number, pill, PROTOCOLS, refill, setPill, setText } from "./dom.js";
import { linkTo } from "./places.js";
import { plot } from "./plot.js";

const SOURCE_TONES = { driving: "ok", merging: "info", outranked: "warning" };
const FIXTURE_TONES = { live: "ok", lost: "warning", silent: "warning", faulty: "warning", unsent: "error" };
const SYNC_TONES = { playing: "ok", waiting: "info", failed: "error" };
const SILENT_SECONDS = 3;
const MOST_NAMED = 4;

export const reading = (value, unit) => h("div.reading", h("b", value), " ", unit);

export function meter(share, tone) {
  const bar = h(`div.meter.${tone}`);
  bar.style.setProperty("--share", Math.min(1, share));
  return bar;
}

const row = (name, badge, ...lines) =>
  h(
    "div.item",
    h("div.title", h("span.name", name), badge),
    lines.map((line) => line && h("div.facts", line)),
  );
const joined = (...facts) => facts.filter(Boolean).join(" · ");

function ranges(numbers) {
  const runs = [];
  for (const next of [...numbers].sort((a, b) => a - b)) {
    if (runs.at(-1)?.[1] === next - 1) runs.at(-1)[1] = next;
    else runs.push([next, next]);
  }
  const words = runs.slice(0, 6).map(([first, last]) => (first === last ? first : `${first}–${last}`));
  return words.join(", ") + (runs.length > 6 ? ", …" : "");
}

const nameLink = (kind, name) => h("a.name", { href: linkTo("overview", kind, name) }, name);

export function makeFixtureRow({ name }) {
  const [badge, facts] = [h("span.pill"), h("div.facts")];
  function update(fixture) {
    const { output, channels, address } = fixture;
    const { state, words } = conditionOf(fixture);
    const place = channels > 1 ? `channels ${address}–${address + channels - 1}` : `channel ${address}`;
    setPill(badge, { words: state === "live" ? state : words.toLowerCase(), tone: FIXTURE_TONES[state] });
    setText(facts, joined(`${place} of ${output}`, state === "live" && words));
  }
  return { element: h("div.item", h("div.title", nameLink("fixture", name), badge), facts), update };
}

const clockTime = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

export function songRow({ port, listening, state, master, song, position, length, error_ms, silent_for }) {
  const element = row(
    song ?? "No song",
    listening ? pill(state, SYNC_TONES[state]) : pill("not listening", "error"),
    joined(
      position !== null && `${clockTime(position)} of ${clockTime(length)}`,
      master ? `master ${master}` : `no master heard on port ${port}`,
      error_ms !== null && `error ${number(error_ms, 1)} ms`,
      state === "playing" && silent_for > SILENT_SECONDS && `no sync for ${number(silent_for)} s`,
    ),
  );
  if (position !== null) element.append(meter(position / length, "ok"));
  return element;
}

export function sourceRow(source) {
  const { universes } = source;
  return row(
    source.name || source.address,
    pill(source.state, SOURCE_TONES[source.state]),
    joined(
      PROTOCOLS[source.protocol],
      source.name && source.address,
      universes.length && `universe${universes.length > 1 ? "s" : ""} ${ranges(universes)}`,
    ),
    joined(
      source.priority !== null && `priority ${source.priority}`,
      `${number(source.fps, 1)} fps`,
      `${number(source.rate)} packets/s`,
      source.synchronized && "synchronized",
    ),
  );
}

export function inputRow([protocol, input]) {
  const dropped = Object.entries(input.dropped).filter(([, packets]) => packets);
  const reasons = dropped.map(([reason, packets]) => `${number(packets)} ${reason.replaceAll("_", " ")}`);
  return row(
    [PROTOCOLS[protocol], h("span.facts", ` port ${input.port}`)],
    h("span.facts", input.listening ? count(input.packets, "packet") : "off"),
    reasons.length > 0 && `Dropped: ${reasons.join(", ")}`,
  );
}

export function supplyRow(supply) {
  const share = supply.amps / supply.max_amps;
  const load = h("span.facts", `${amps(supply.amps)} of ${supply.max_amps} A`);
  return h(
    "div.item",
    h("div.title", h("span.name", `Supply ${supply.name}`), load),
    meter(share, share > 0.95 ? "warning" : "ok"),
  );
}

/** Takes `{ output, past }`, the second being the output's part of the trends. */
export function makeOutputRow({ output: { name } }) {
  const [badge, facts, trouble, plots] = [h("span.pill"), h("div.facts"), h("div"), h("div.pair")];
  function update({ output, past }) {
    const condition = outputCondition(output);
    setPill(badge, condition);
    setText(
      facts,
      joined(
        output.driver,
        output.leds && count(output.leds, "LED"),
        output.supply && `supply ${output.supply}`,
        output.locked && "locked to sender",
        output.late_frames && count(output.late_frames, "late frame"),
        condition.words === "limited" && `wants\u00a0${amps(output.wanted_amps)}\u00a0A`,
      ),
    );
    const unsent = output.state === "ok" ? [] : propsOn(name).map((prop) => prop.name);
    refill(trouble, [output.detail, unsent.length > 0 && listed(unsent, MOST_NAMED)], ([detail, names]) => [
      detail ? h("div.facts", detail) : null,
      names && h("p.fault", `Nothing reaches ${names}.`),
    ]);
    const rate = [reading(number(output.fps, 1), `of ${output.target_fps} fps`), plot(past?.fps, { limit: output.target_fps })];
    const current = [
      reading(amps(output.amps), output.max_amps === null ? "A" : `of ${output.max_amps} A`),
      plot(past?.amps, { limit: output.max_amps, ghost: past?.wanted_amps, tone: "current" }),
    ];
    fill(plots, h("div", rate), h("div", current));
  }
  return { element: h("div.item", h("div.title", nameLink("output", name), badge), facts, trouble, plots), update };
}
