// The last week: a bar for each day, and a sentence for each event.

import { count } from "../format.js";
import { h } from "../render.js";
import { lastDays, merged } from "../state/events.js";
import { cached, store } from "../state/store.js";
import { paged, segments } from "./controls.js";

/** @import { Happening, PiRecord } from "../state/events.js" */

const ON_A_PAGE = 40;
const SLOTS = 96;
/** What a bar shows, the gravest last. */
const TONES = ["", "ok", "warning", "error"];
const FILTERS = { all: "Everything", problems: "Problems", changes: "Changes" };
const CHANGES = /^(master|\w+_changed|update.*)$/;

/** A record with a `name` has it on each of its events. @param {string} key @param {PiRecord[]} records */
export function timeline(key, records) {
  const all = merged(records);
  const [filter, day] = [store.typed[`${key} filter`] ?? "all", Number(store.typed[`${key} day`] ?? 0)];
  /** @param {string} what @param {string | number} choice */
  function choose(what, choice) {
    store.typed[`${key} ${what}`] = String(choice);
    store.pages.delete(key);
  }
  const isWanted = (/** @type {Happening} */ { severity, code, start, end }) =>
    (filter === "problems" ? severity !== "info" : filter === "all" || CHANGES.test(code)) &&
    (!day || (end >= day && start < nextMidnight(day)));
  const [events, pager] = paged(key, all.filter(isWanted), ON_A_PAGE);
  const bars = barsOf(all).map(({ midnight, marks }) => {
    const props = { type: "button", "aria-pressed": day === midnight };
    const onclick = () => choose("day", day === midnight ? 0 : midnight);
    return h("button.past-day", { ...props, onclick }, h("span", dayName(midnight)), h("span.marks", marks));
  });
  const hours = [0, 6, 12, 18].map((hour) =>
    h("span", new Date(2000, 0, 1, hour).toLocaleTimeString([], { hour: "numeric" })),
  );
  return h(
    "div.timeline",
    h("div", bars, h("div.scale", { "aria-hidden": true }, hours)),
    h("p.hint", "Green while a sender was heard, amber for a warning, red for an error. Tap a day to list only that."),
    segments(FILTERS, filter, (choice) => choose("filter", choice)),
    events.length ? h("div.events", events.map(row)) : h("p.empty", "Nothing like that is on record."),
    pager,
  );
}

/** A day is not always 24 hours long. @param {number} time */
const nextMidnight = (time) => new Date(time).setHours(24, 0, 0, 0);
/** @param {number} time */
const clock = (time) => new Date(time).toLocaleTimeString([], { hour: "numeric", minute: "2-digit" });

/** @param {number} time */
function dayName(time) {
  const day = new Date(time);
  if (day.toDateString() === new Date().toDateString()) return "Today";
  return day.toLocaleDateString([], { weekday: "short", day: "numeric", month: "short" });
}

const barsOf = cached((/** @type {Happening[]} */ events) =>
  lastDays().map((day) => ({ midnight: day.getTime(), marks: marksOf(events, day.getTime()) })),
);

/** @param {Happening[]} events @param {number} midnight */
function marksOf(events, midnight) {
  const [slots, now, length] = [new Array(SLOTS).fill(0), Date.now(), (nextMidnight(midnight) - midnight) / SLOTS];
  for (const { code, severity, start, end } of events) {
    const tone = Math.max(0, TONES.indexOf(code === "sender" ? "ok" : severity));
    const last = Math.min(SLOTS - 1, (Math.min(end, Math.max(now, start)) - midnight) / length);
    const first = Math.max(0, Math.floor((start - midnight) / length));
    for (let slot = first; slot <= last; slot++) slots[slot] = Math.max(slots[slot], tone);
  }
  const firsts = [...slots.keys()].filter((slot) => slots[slot] !== slots[slot - 1]);
  return firsts.map((slot, place) => h(`i.${TONES[slots[slot]]}`, { "--slots": (firsts[place + 1] ?? SLOTS) - slot }));
}

/** @param {number} seconds */
function duration(seconds) {
  if (seconds < 1) return "under 1 s";
  if (seconds < 120) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  if (minutes < 120) return `${minutes} min`;
  return minutes < 48 * 60 ? `${Math.floor(minutes / 60)} h ${minutes % 60} min` : `${Math.round(minutes / 1440)} days`;
}

/** @param {Happening} event */
function howLong({ count: times, end, seconds, isCutOff }) {
  if (end === Infinity) return "until now";
  if (isCutOff) return seconds >= 1 ? `at least ${duration(seconds)}` : "end unknown";
  const lasted = seconds !== null && duration(seconds);
  return times > 1 ? `${count(times, "time")} until ${clock(end)}${lasted ? `, ${lasted} in all` : ""}` : lasted;
}

/** @param {Happening} event @param {number} place @param {Happening[]} events */
function row(event, place, events) {
  const { key, pi, start, severity, headline, detail, isRough } = event;
  const time = h("time", { datetime: new Date(start).toJSON() }, clock(start));
  const lasted = howLong(event);
  const when = h("b", isRough && "About ", time, lasted && `, ${lasted}`, ": ");
  const isNewDay = !place || dayName(events[place - 1].start) !== dayName(start);
  const words = [h("p", pi && h("span.pill", pi), when, headline), detail && h("p.facts", detail)];
  return h("div", { key }, isNewDay && h("h3", dayName(start)), h(`div.event.${severity}`, words));
}
