// The levels in any universe, and which pixel, fixture or fader each channel belongs to. Its addresses are
// `#channels/sacn/5`, with perhaps a channel after that, and `#channels/strip/NAME` (or fixture, or output).

import { card, pill, segments, stepper } from "../components/controls.js";
import { number, PROTOCOLS } from "../format.js";
import { during, h } from "../render.js";
import { read } from "../state/api.js";
import { toast } from "../state/messages.js";
import { isUniverse, piecesIn, SLOTS, startOf, UNIVERSES, usersOf } from "../state/patch.js";
import { replacePath } from "../state/places.js";
import { watch } from "../state/status.js";
import { goTo, named, store, update } from "../state/store.js";

const MOST_NAMED = 6;
const SILENT_SECONDS = 1.5;
/** @type {Record<string, number[]>} */
const RANGES = UNIVERSES;

/** @typedef {typeof store.channel} Place */

/** @param {string[]} items @param {string} between */
const some = (items, between) =>
  [...items.slice(0, MOST_NAMED), ...(items.length > MOST_NAMED ? ["…"] : [])].join(between);
/** @param {Piece[]} pieces @param {number} slot */
const ownersOf = (pieces, slot) => pieces.filter(({ start, length }) => slot >= start && slot < start + length);

/** @param {Json[]} users @returns {Place} */
function firstStart(users, protocols = Object.keys(PROTOCOLS)) {
  const protocol = protocols.find((each) => users.some(({ inputs }) => inputs[each]));
  const user = users.find(({ inputs }) => inputs[protocol]);
  return user && startOf(user, protocol);
}

/** @param {string[]} path @returns {Place} */
function placeNamed([kind, name, channel]) {
  const slot = Number(channel) - 1;
  if (isUniverse(kind, Number(name)))
    return { protocol: kind, universe: Number(name), ...(slot < SLOTS && slot >= 0 && { slot }) };
  const users = usersOf(store.rig).filter((/** @type {Json} */ user) =>
    kind === "output" ? store.rig.outputs[user.output]?.name === name : user.kind === kind && user.name === name,
  );
  const driving = (named(store.status.strips, users[0]?.name) ?? named(store.status.fixtures, users[0]?.name))?.input;
  return firstStart(users, [driving]) ?? firstStart(users);
}

/** @param {Place} channel */
function pick(channel) {
  replacePath("channels", channel.protocol, channel.universe);
  update({ channel });
}

/** @param {string[]} path */
function land(path) {
  const place = placeNamed(path);
  if (!place) return toast(`There are no channels to show for ${path.join(" ")}.`, "error");
  const isSame = place.protocol === store.channel?.protocol && place.universe === store.channel.universe;
  pick({ ...(isSame && store.channel), ...place });
  if (place.slot !== undefined) goTo(".cell[aria-selected=true]", "center");
}

/** @param {...string} path */
export function channelsView(...path) {
  const users = usersOf(store.rig);
  const place = store.channel ?? { protocol: "sacn", universe: 1, ...firstStart(users), slot: undefined };
  const { protocol, universe } = place;
  const route = `api/monitor/${protocol}/${universe}`;
  const answer = store.answers.monitor?.route === route ? store.answers.monitor : null;
  const pieces = piecesIn(store.rig, protocol, universe);
  const label = protocol === "ddp" ? "Block of 512" : "Universe";
  const protocols = segments(PROTOCOLS, protocol, (chosen) =>
    pick({ protocol: chosen, universe: firstStart(users, [chosen])?.universe ?? RANGES[chosen][0] }),
  );
  const universes = stepper(label, universe, RANGES[protocol], (chosen) => pick({ protocol, universe: chosen }));
  const body = [
    h("div.row", h("div.field", "Protocol", protocols), h("div.field", label, universes)),
    h("p.facts", { "aria-live": "polite" }, describe(place, pieces)),
    grid(place, pieces, answer),
    path.length > 0 && during("land", () => land(path)),
    watch("monitor", route, 200, async () => ({ ...(await read(route)), route })),
  ];
  return h("div.channels", card("Channel monitor", (answer || store.stale) && pill(condition(answer)), body));
}

/** @param {Json} answer @returns {Condition} */
function condition(answer) {
  if (store.stale) return { words: "No answer" };
  if (answer.silent_for > SILENT_SECONDS)
    return { words: `No data for ${number(answer.silent_for)} s`, tone: "warning" };
  return answer.levels ? { words: "Data received", tone: "ok" } : { words: "Nothing received" };
}

/** @param {Place} place @param {Piece[]} pieces */
function describe({ protocol, universe, slot }, pieces) {
  const offset = universe * SLOTS;
  if (slot !== undefined) {
    const uses = ownersOf(pieces, slot).map(({ user, start, before }) => user.describe(before + slot - start));
    const name = protocol === "ddp" ? `Offset ${offset + slot}` : `Channel ${slot + 1}`;
    return `${name}: ${some(uses, "; ") || "nothing uses it"}.`;
  }
  const uses = pieces.map(
    ({ user, start, length }) => `${user.on_grid ?? user.name} (${start + 1}${length > 1 ? `–${start + length}` : ""})`,
  );
  const bytes = protocol === "ddp" ? `Offsets ${offset}–${offset + SLOTS - 1}. ` : "";
  return (
    bytes + (uses.length ? `Feeds ${some(uses, ", ")}. Tap a channel for its use.` : "Nothing uses these channels.")
  );
}

/** @param {Place} place @param {Piece[]} pieces @param {Json} answer */
function grid(place, pieces, answer) {
  const owners = ownersOf(pieces, place.slot);
  const cells = Array.from({ length: SLOTS }, (_, slot) => {
    const level = answer?.levels?.[slot];
    const kind = ownersOf(owners, slot).length ? "sibling" : ownersOf(pieces, slot).length ? "used" : "";
    const props = {
      role: "option",
      tabindex: slot === (place.slot ?? 0) ? 0 : -1,
      "aria-selected": slot === place.slot,
      "--share": (level ?? 0) / 255,
      onfocus: () => update({ channel: { ...place, slot } }),
    };
    return h(`div.cell.${kind}`, props, h("small", String(slot + 1)), " ", h("b", String(level ?? "–")));
  });
  const props = { role: "listbox", "aria-label": "Channels", onkeydown: moveFocus };
  return h(`div.cells.${answer?.silent_for > SILENT_SECONDS ? "old" : ""}`, props, cells);
}

/** @param {KeyboardEvent & { currentTarget: any }} event */
function moveFocus(event) {
  const row = getComputedStyle(event.currentTarget).gridTemplateColumns.split(" ").length;
  const steps = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -row, ArrowDown: row, PageUp: -8 * row, PageDown: 8 * row };
  const step = { ...steps, Home: -SLOTS, End: SLOTS }[event.key];
  if (!step || event.altKey) return;
  event.preventDefault();
  event.currentTarget.children[Math.min(SLOTS - 1, Math.max(0, (store.channel.slot ?? 0) + step))].focus();
}
