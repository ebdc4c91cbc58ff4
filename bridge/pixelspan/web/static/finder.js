// The search, over every view. It opens from the header, or with the / key.

import { conditionOf, outputCondition, propsOn } from "./conditions.js";
import { h, keyed, listed, number, setText } from "./dom.js";
import { find } from "./matching.js";
import { linkTo } from "./places.js";
import { named, store, subscribe } from "./store.js";
import { waysFrom } from "./ways.js";

const MOST_HITS = 30;
const STATES_BY_TONE = { ok: "live", warning: "faulty", error: "unsent" };
const dialog = document.getElementById("finder");
const [input, list, note] = ["input", ".hits", ".note"].map((part) => dialog.querySelector(part));
let hits = [];
let searchedRig = null;

function describe(hit) {
  if (hit.kind === "universe") {
    const names = hit.users.map(({ name }) => name);
    return { words: names.length ? `Feeds ${listed(names, 2)}` : "Nothing here uses it", state: "" };
  }
  const item = named(store.status[`${hit.kind}s`], hit.name);
  if (!item) return { words: "No longer in the config", state: "" };
  if (hit.kind === "output") {
    const { words, tone } = outputCondition(item);
    const carried = listed(propsOn(hit.name).map(({ name }) => name), 1) || "nothing";
    return { words: `Output for ${carried} · ${words}`, state: STATES_BY_TONE[tone] ?? "" };
  }
  const { words, state } = conditionOf(item);
  return { words: `On ${item.output} · ${words}`, state };
}

function makeHit({ kind, name, protocol, universe }) {
  const isUniverse = kind === "universe";
  const facts = h("span.facts");
  const href = isUniverse ? linkTo("channels", protocol, universe) : linkTo("overview", kind, name);
  const title = h("span.title", !isUniverse && h("span.dot"), h("span.name", name));
  const element = h("li.hit", h("a.main", { href }, title, facts), !isUniverse && waysFrom(kind, name));
  function update(hit) {
    const { words, state } = describe(hit);
    element.dataset.state = state;
    setText(facts, words);
  }
  return { element, update };
}

/** The order is fixed until the words or the rig change, so that no hit moves away from under a finger. */
function search() {
  searchedRig = store.rig;
  hits = store.status ? find(input.value) : [];
  draw();
}

function draw() {
  keyed(list, hits.slice(0, MOST_HITS), ({ kind, name }) => `${kind} ${name}`, makeHit);
  if (!store.status) setText(note, "No answer from the controller yet.");
  else if (!hits.length) setText(note, "Nothing found. Try part of a name, “u 12”, “artnet 0” or “ddp 900”.");
  else setText(note, hits.length > MOST_HITS ? `${number(hits.length - MOST_HITS)} more. Type more to narrow them.` : "");
}

function open() {
  dialog.showModal();
  input.select();
  search();
}

function moveFocus(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const stops = [input, ...list.querySelectorAll(".main")];
  stops[stops.indexOf(event.target.closest(".hit")?.firstChild ?? input) + step]?.focus();
}

input.addEventListener("input", () => {
  search();
  list.parentElement.scrollTop = 0;
});
dialog.querySelector("form").addEventListener("submit", (event) => {
  event.preventDefault();
  list.querySelector(".main")?.click();
});
dialog.addEventListener("keydown", moveFocus);
dialog.addEventListener("click", ({ target }) => (target === dialog || target.closest("a, [name=close]")) && dialog.close());
document.getElementById("find").addEventListener("click", open);
addEventListener("hashchange", () => dialog.close());
addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("textarea, select, input:not([type=range], [type=checkbox])");
  if (event.key !== "/" || isTyping || document.querySelector("dialog[open]")) return;
  event.preventDefault();
  open();
});
subscribe(() => dialog.open && (store.rig === searchedRig ? draw() : search()));
