// The records of one Pi or of many, as one list by this browser's clock.

import { read } from "./api.js";
import { cached } from "./store.js";

export const SEVERITIES = ["info", "warning", "error"];
const DAYS = 7;
const MOST_EVENTS = 2000;

/**
 * @typedef {{ name?: string, answer?: Json }} PiRecord
 * @typedef {{ key: string, pi?: string, start: number, end: number, headline: string, detail: string } & Json} Happening
 */

/** An answer of `/api/events`, with the time at which it came. @param {string} route */
export const readEvents = async (route) => ({ ...(await read(route)), readAt: Date.now() });

/** The midnights that begin each of the last days, today's first. */
export function lastDays() {
  const now = new Date();
  return Array.from({ length: DAYS + 1 }, (_, ago) => new Date(now.getFullYear(), now.getMonth(), now.getDate() - ago));
}

/** Newest first. Pass the same list for as long as it holds, since this is worked out once for each. */
export const merged = cached((/** @type {PiRecord[]} */ records) => {
  const since = lastDays().at(-1).getTime();
  const events = records.flatMap(eventsOf).filter(({ start, end }) => Number.isFinite(start) && end >= since);
  return events.sort((a, b) => b.start - a.start);
});

/** Another Pi may say anything, so no field is taken on trust. @param {PiRecord} record @returns {Happening[]} */
function eventsOf({ name, answer }) {
  const events = Array.isArray(answer?.events) ? answer.events.slice(0, MOST_EVENTS) : [];
  const behind = answer?.readAt - Date.parse(text(answer?.now)) || 0;
  return events.filter(Boolean).map((/** @type {Json} */ event, place) => {
    // Where nothing has set a Pi's clock, this browser's knows better.
    const shift = event.clock_unset ? behind : 0;
    const [start, until] = [event.time, event.until].map((time) => Date.parse(text(time)) + shift);
    const seconds = Number.isFinite(event.seconds) ? event.seconds : null;
    const [message, code] = [text(event.message), text(event.code)];
    const headline = text(event.headline) || message;
    return {
      key: `${name} ${events.length - place}`,
      pi: name,
      code,
      start,
      end: event.ongoing ? Infinity : until || start + 1000 * seconds,
      seconds,
      count: until && Number.isInteger(event.count) ? event.count : 1,
      severity: SEVERITIES.includes(event.severity) ? event.severity : "info",
      headline,
      detail: message.slice(headline.length + 1).trim(),
      isCutOff: Boolean(event.cut_off),
      isRough: Boolean(event.clock_unset),
    };
  });
}

/** @param {unknown} value */
const text = (value) => (typeof value === "string" ? value.slice(0, 1000) : "");
