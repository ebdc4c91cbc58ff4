// Live pictures of strips: round LEDs while there is room for them, then bars, then tiles. A zigzag is drawn as its grid.

import { poll, read } from "./api.js";
import { conditionOf, outputCondition, sizeOf } from "./conditions.js";
import { h, keyed, setPill, setText } from "./dom.js";
import { drawBlocks, drawDots, PITCH } from "./pictures.js";
import { linkTo } from "./places.js";
import { named, store } from "./store.js";

const MOST_AS_DOTS = 6;
const MOST_AS_BARS = 16;
const MOST_COLORS = 512;
const MOST_ROWS = 6;
const GRID_SIDES = { dots: 64, bars: 48, tiles: 24 };

export class Preview {
  element = h("div.strips");
  #isGrouped;
  #rows = new Map();
  #inSight = new Set();
  #watcher = new IntersectionObserver((changes) => {
    for (const { target, isIntersecting } of changes) this.#inSight[isIntersecting ? "add" : "delete"](target);
  }, { rootMargin: "50%" });

  /** With `isGrouped`, each output's strips are under its name. */
  constructor(signal, { isGrouped = false } = {}) {
    this.#isGrouped = isGrouped;
    signal.addEventListener("abort", () => this.#watcher.disconnect());
    poll(() => this.#refresh(), 100, signal);
  }

  /** `strips` are at most 128 from the status. `among` is how many there are on all pages. */
  show(strips, { among = strips.length } = {}) {
    const look = among <= MOST_AS_DOTS ? "dots" : among <= MOST_AS_BARS ? "bars" : "tiles";
    if (this.element.dataset.as !== look) this.element.dataset.as = look;
    const groups = new Map();
    for (const strip of strips) {
      const name = this.#isGrouped ? strip.output : "";
      groups.set(name, [...(groups.get(name) ?? []), strip]);
    }
    const drawn = keyed(this.element, [...groups], ([name]) => name, makeGroup);
    const rows = new Map(drawn.flatMap((group) => group.rows.map((row) => [row.name, row])));
    for (const [name, { element }] of this.#rows) {
      if (rows.get(name)?.element === element) continue;
      this.#watcher.unobserve(element);
      this.#inSight.delete(element);
    }
    for (const { element } of rows.values()) this.#watcher.observe(element);
    this.#rows = rows;
  }

  async #refresh() {
    const wanted = [...this.#rows.values()].filter(({ element }) => this.#inSight.has(element));
    const numbers = wanted.flatMap(({ name }) => named(store.rig.strips, name)?.number ?? []);
    if (!numbers.length || store.stale) return;
    const look = this.element.dataset.as;
    const room = wanted[0].canvas.clientWidth;
    const fits = look === "dots" ? MOST_ROWS * Math.floor(room / PITCH.least) : Math.round(room / 3);
    const width = Math.max(1, Math.min(MOST_COLORS, fits));
    const { strips } = await read(`api/preview?strips=${numbers}&width=${width}&grid=${GRID_SIDES[look]}`);
    for (const { name, colors, columns } of strips) {
      const row = this.#rows.get(name);
      const picture = `${look} ${room} ${columns} ${colors}`;
      if (!row || row.drawn === picture) continue;
      row.drawn = picture;
      const each = colors.match(/.{6}/g) ?? ["000000"];
      if (look === "dots") drawDots(row.canvas, each, room, columns);
      else drawBlocks(row.canvas, each, columns);
    }
  }
}

/** Tiles have no room for words, so their heading says what the colours of the dots mean. */
function groupCondition(output, strips) {
  const own = outputCondition(output);
  const states = strips.map((strip) => conditionOf(strip).state);
  const unfed = states.filter((state) => ["lost", "silent", "waiting"].includes(state));
  const faulty = states.filter((state) => state === "faulty");
  const tone = unfed.every((state) => state === "waiting") ? "" : "warning";
  if (unfed.length) return { words: `${unfed.length} without data`, tone };
  return faulty.length ? { words: `${faulty.length} with a problem`, tone: "warning" } : own;
}

function makeGroup([name]) {
  const [badge, list] = [h("span.pill"), h("div.group-strips")];
  const title = name && h("a.title", { href: linkTo("overview", "output", name) }, h("h3", `Output ${name}`), badge);
  const group = {
    element: h("div.group", title || null, list),
    update([, strips]) {
      if (name) setPill(badge, groupCondition(named(store.status.outputs, name), strips));
      group.rows = keyed(list, strips, (strip) => strip.name, makeRow);
    },
  };
  return group;
}

function makeRow({ name }) {
  const canvas = h("canvas", { width: 1, height: 1, role: "img", "aria-label": `Preview of ${name}` });
  const [size, words] = [h("span.size"), h("span")];
  const title = h("div.title", h("span.dot"), h("span.name", name), h("span.facts", size, words));
  const element = h("a.strip", { href: linkTo("test", "strip", name) }, title, h("div.tray", canvas));
  function update(strip) {
    const condition = conditionOf(strip);
    if (element.dataset.state !== condition.state) element.dataset.state = condition.state;
    element.classList.toggle("grid", Boolean(named(store.rig.strips, name)?.grid));
    setText(size, `${sizeOf(strip)} · `);
    setText(words, condition.words);
  }
  return { name, canvas, element, update };
}
