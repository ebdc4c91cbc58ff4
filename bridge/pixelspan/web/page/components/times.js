// @ts-nocheck
// Moments that the service gives, in the browser's own time zone.

import { h } from "../render.js";

/** Today's has no date, and this year's no year. */
export function moment(text, { seconds = false } = {}) {
  const [then, now] = [new Date(text), new Date()];
  const shown = then.toLocaleString([], {
    hour: "numeric",
    minute: "2-digit",
    ...(seconds && { second: "2-digit" }),
    ...(then.toDateString() !== now.toDateString() && { day: "numeric", month: "short" }),
    ...(then.getFullYear() !== now.getFullYear() && { year: "numeric" }),
  });
  return h("time", { datetime: text }, shown);
}
