// The search, over every view. It opens from the header, or with the / key.

import { AS_TYPED, button } from "../components/controls.js";
import { waysFrom } from "../components/rows.js";
import { listed, namesOf, number } from "../format.js";
import { during, h } from "../render.js";
import { conditionOf, outputCondition, propsOn } from "../state/conditions.js";
import { find } from "../state/matching.js";
import { linkTo } from "../state/places.js";
import { named, store, update } from "../state/store.js";

const MOST_HITS = 30;
/** @type {Record<string, string>} */
const STATES_BY_TONE = { ok: "live", warning: "faulty", error: "unsent" };
const dialog = () => /** @type {HTMLDialogElement} */ (document.getElementById("finder"));

/** The order is fixed until the words or the rig change, so that no hit moves away from under a finger. */
const search = () => update({ hits: dialog().open ? (store.status ? find(store.typed.finder ?? "") : []) : null });

export function openFinder() {
  dialog().showModal();
  dialog().querySelector("input").select();
  search();
}

export function finder() {
  const hits = store.hits ?? [];
  const input = h("input", {
    ...AS_TYPED,
    "aria-label": "Search for",
    placeholder: "Strip, fixture, output or universe",
    maxlength: 200,
    enterkeyhint: "go",
    oninput({ target }) {
      store.typed.finder = target.value;
      dialog().querySelector(".found").scrollTop = 0;
      search();
    },
  });
  const onclick = (/** @type {any} */ { target }) => (target === dialog() || target.closest("a")) && dialog().close();
  return h(
    "dialog",
    { id: "finder", "aria-label": "Search", onclick, onkeydown: moveFocus, onclose: search },
    h(
      "form",
      { role: "search", onsubmit: followFirst },
      input,
      button("Close", () => dialog().close()),
    ),
    h("div.found", h("ul.hits", hits.slice(0, MOST_HITS).map(hitRow)), h("p.note", { role: "status" }, note(hits))),
    during(store.rigNumber, search),
  );
}

/** @param {Json[]} hits */
function note(hits) {
  if (!store.status) return "No answer from the controller yet.";
  if (!hits.length) return "Nothing found. Try part of a name, “failed”, “u 12”, “artnet 0” or “ddp 900”.";
  return hits.length > MOST_HITS && `${number(hits.length - MOST_HITS)} more. Type more to narrow them.`;
}

/** @param {Json} hit @returns {Condition} */
function describe({ kind, name, users }) {
  if (kind === "universe")
    return {
      words: users.length
        ? `Feeds ${listed(
            users.map((/** @type {Json} */ user) => user.on_grid ?? user.name),
            2,
          )}`
        : "Nothing here uses it",
    };
  const item = named(store.status[`${kind}s`], name);
  if (!item) return { words: "No longer in the config" };
  if (kind !== "output") return { ...conditionOf(item), words: `On ${item.output} · ${conditionOf(item).words}` };
  const { words, tone } = outputCondition(/** @type {Output} */ (item));
  return {
    words: `Output for ${listed(namesOf(propsOn(name)), 1) || "nothing"} · ${words}`,
    state: STATES_BY_TONE[tone],
  };
}

/** @param {Json} hit */
function hitRow(hit) {
  const { kind, name, path } = hit;
  const { words, state = "" } = describe(hit);
  const href = path ? linkTo("channels", ...path) : linkTo("overview", kind, name);
  const main = h(
    "a.main",
    { href },
    h("span.title", !path && h("span.dot"), h("span.name", name)),
    h("span.facts", words),
  );
  return h("li.hit", { key: `${kind} ${name}`, "data-state": state }, main, !path && waysFrom(kind, name));
}

/** @param {Event} event */
function followFirst(event) {
  event.preventDefault();
  dialog().querySelector("a")?.click();
}

/** @param {KeyboardEvent & { target: Element }} event */
function moveFocus(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const stops = /** @type {any[]} */ ([...dialog().querySelectorAll("input, .main")]);
  stops[stops.indexOf(event.target.closest(".hit")?.firstChild ?? stops[0]) + step]?.focus();
}

addEventListener("hashchange", () => dialog().close());
addEventListener("keydown", (event) => {
  const isTyping = document.activeElement.matches("textarea, select, input:not([type=range], [type=checkbox])");
  if (event.key !== "/" || isTyping || document.querySelector("dialog[open]")) return;
  event.preventDefault();
  openFinder();
});
