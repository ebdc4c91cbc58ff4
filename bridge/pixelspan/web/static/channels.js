// The levels in any universe, and which pixel, fixture or fader each channel belongs to.
// Its addresses are `#channels/sacn/5`, and `#channels/strip/NAME` (or fixture, or output) for where that one starts.

import { poll, read } from "./api.js";
import { card, fill, h, number, PROTOCOLS, segments, setPill, setText, stepper, toast } from "./dom.js";
import { isUniverse, piecesIn, SLOTS, startOf, UNIVERSES, usersOf } from "./patch.js";
import { replacePath } from "./places.js";
import { kept, named, onRig, store } from "./store.js";

const MOST_NAMED = 6;
const SILENT_SECONDS = 1.5;

/** `slot` is the channel that is described, from 0. Until `isPicked`, the view follows the rig's first universe. */
const chosen = kept("channels", { protocol: null, universe: null, slot: null, isPicked: false });

const some = (items, between) =>
  [...items.slice(0, MOST_NAMED), ...(items.length > MOST_NAMED ? ["…"] : [])].join(between);

function firstStart(users, protocols = Object.keys(PROTOCOLS)) {
  for (const protocol of protocols) {
    const user = users.find(({ inputs }) => inputs[protocol]);
    if (user) return startOf(user, protocol);
  }
  return null;
}

function startNamed(kind, name) {
  if (isUniverse(kind, Number(name))) return { protocol: kind, universe: Number(name), slot: null };
  const isMeant = (user) =>
    kind === "output" ? store.rig.outputs[user.output]?.name === name : user.kind === kind && user.name === name;
  const users = usersOf(store.rig).filter(isMeant);
  const driving = (named(store.status.strips, users[0]?.name) ?? named(store.status.fixtures, users[0]?.name))?.input;
  return firstStart(users, [driving]) ?? firstStart(users);
}

export function channelsView(signal, ...path) {
  let pieces = [];
  let answer = null;
  const [controls, picker, state] = [h("div.row"), h("div"), h("span.pill")];
  const summary = h("p.facts", { "aria-live": "polite" });
  const cells = Array.from({ length: SLOTS }, (_, slot) =>
    h("div.cell", { role: "option", tabindex: -1, onfocus: () => chooseSlot(slot) }, h("small", String(slot + 1)), " ", h("b")),
  );
  const grid = h("div.cells", { role: "listbox", "aria-label": "Channels", hidden: true, onkeydown: moveFocus }, cells);
  const ownersOf = (slot) => pieces.filter(({ start, length }) => slot >= start && slot < start + length);

  function moveFocus(event) {
    const row = getComputedStyle(grid).gridTemplateColumns.split(" ").length;
    const steps = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -row, ArrowDown: row, PageUp: -8 * row, PageDown: 8 * row };
    const step = { ...steps, Home: -SLOTS, End: SLOTS }[event.key];
    if (!step || event.altKey) return;
    event.preventDefault();
    cells[Math.min(SLOTS - 1, Math.max(0, cells.indexOf(event.target) + step))].focus();
  }

  function describeUniverse() {
    const { protocol, universe } = chosen;
    const span = (start, length) => (length > 1 ? `${start + 1}–${start + length}` : start + 1);
    const uses = pieces.map(({ user, start, length }) => `${user.name} (${span(start, length)})`);
    const bytes = protocol === "ddp" ? `Offsets ${universe * SLOTS}–${(universe + 1) * SLOTS - 1}. ` : "";
    return bytes + (uses.length ? `Feeds ${some(uses, ", ")}. Tap a channel for its use.` : "Nothing uses these channels.");
  }

  function chooseSlot(slot) {
    chosen.slot = slot;
    const owners = slot === null ? [] : ownersOf(slot);
    const uses = owners.map(({ user, start, before }) => user.describe(before + slot - start));
    setText(summary, slot === null ? describeUniverse() : `Channel ${slot + 1}: ${some(uses, "; ") || "nothing uses it"}.`);
    cells.forEach((cell, other) => {
      cell.tabIndex = other === (slot ?? 0) ? 0 : -1;
      cell.ariaSelected = other === slot;
      cell.classList.toggle("sibling", owners.some(({ start, length }) => other >= start && other < start + length));
    });
  }

  function drawPatch() {
    pieces = piecesIn(store.rig, chosen.protocol, chosen.universe);
    cells.forEach((cell, slot) => cell.classList.toggle("unused", !ownersOf(slot).length));
    chooseSlot(chosen.slot);
    answer = null;
    drawLevels();
  }

  function pick(protocol, universe) {
    Object.assign(chosen, { protocol, universe, slot: null, isPicked: true });
    replacePath("channels", protocol, universe);
    drawPatch();
  }

  function drawPicker() {
    const { protocol, universe } = chosen;
    const label = protocol === "ddp" ? "Block of 512" : "Universe";
    fill(picker, h("div.field", label, stepper(label, universe, UNIVERSES[protocol], (next) => pick(protocol, next))));
  }

  const protocols = segments(PROTOCOLS, null, (protocol) => {
    pick(protocol, firstStart(usersOf(store.rig), [protocol])?.universe ?? UNIVERSES[protocol][0]);
    drawPicker();
  });

  function drawLevels() {
    const { levels, silent_for: silence } = answer ?? {};
    const isSilent = silence > SILENT_SECONDS;
    let [text, tone] = levels ? ["Data received", "ok"] : ["Nothing received", ""];
    if (isSilent) [text, tone] = [`No data for ${number(silence)} s`, "warning"];
    if (store.stale) [text, tone] = ["No answer", ""];
    setPill(state, { words: text, tone });
    state.hidden = !answer && !store.stale;
    grid.classList.toggle("old", isSilent);
    cells.forEach((cell, slot) => {
      const level = String(levels?.[slot] ?? "–");
      if (cell.lastChild.textContent === level) return;
      cell.lastChild.textContent = level;
      cell.style.setProperty("--share", (levels?.[slot] ?? 0) / 255);
    });
  }

  async function refresh() {
    const { protocol, universe } = chosen;
    const latest = await read(`api/monitor/${protocol}/${universe}`);
    if (protocol !== chosen.protocol || universe !== chosen.universe) return;
    answer = latest;
    drawLevels();
  }

  function land() {
    const start = startNamed(...path);
    if (!start) return toast(`There are no channels to show for ${path.join(" ")}.`, "error");
    const isSame = start.protocol === chosen.protocol && start.universe === chosen.universe;
    Object.assign(chosen, start, { isPicked: true }, isSame && { slot: start.slot ?? chosen.slot });
    replacePath("channels", start.protocol, start.universe);
    if (start.slot !== null) requestAnimationFrame(() => cells[start.slot].focus());
  }

  onRig((rig) => {
    const isFirst = grid.hidden;
    const before = `${chosen.protocol} ${chosen.universe}`;
    if (isFirst && path.length) land();
    if (!chosen.isPicked && !(chosen.protocol && piecesIn(rig, chosen.protocol, chosen.universe).length)) {
      Object.assign(chosen, firstStart(usersOf(rig)) ?? { protocol: "sacn", universe: 1 }, { slot: null });
    }
    protocols.press(chosen.protocol);
    if (isFirst || before !== `${chosen.protocol} ${chosen.universe}`) drawPicker();
    drawPatch();
    if (!isFirst) return;
    fill(controls, h("div.field", "Protocol", protocols), picker);
    grid.hidden = false;
    poll(refresh, 200, signal);
  }, signal);

  drawLevels();
  return { element: h("div.channels", card("Channel monitor", state, controls, summary, grid)), update: drawLevels };
}
