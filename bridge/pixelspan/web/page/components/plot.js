// Small plots of the last minutes. Now is at the right edge, and zero at the bottom.

import { h } from "../render.js";
import { read } from "../state/api.js";
import { watch } from "../state/status.js";
import { store } from "../state/store.js";

const FEWEST_SLOTS = 15;

/** Keeps `store.answers.trends` fresh for these outputs. @param {Output[]} outputs */
export function watchTrends(outputs) {
  const route = `api/history?outputs=${outputs.map((output) => store.status.outputs.indexOf(output))}`;
  return watch("trends", route, 2000, () => read(route));
}

/** @param {Json} trends */
export function plotSpan(trends) {
  const seconds = Math.max(trends.amps.length, FEWEST_SLOTS) * trends.interval;
  return seconds < 120 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
}

/** `limit` is a dashed line, and `ghost` a faint series behind. @param {number[]} values @param {Json} options */
export function plot(values = [], { limit, ghost = [], tone = "" } = {}) {
  const slots = Math.max(values.length, FEWEST_SLOTS);
  const top = 1.15 * Math.max(limit ?? 0, ...values, ...ghost, 0.01);
  const y = (/** @type {number} */ value) => (100 * (1 - value / top)).toFixed(1);
  const line = (/** @type {number[]} */ series) =>
    series.flatMap((value, place) => (value === null ? [] : [`${place + slots - series.length},${y(value)}`]));
  const [points, behind] = [line(values), line(ghost)];
  return h(
    `svg.plot.${tone}`,
    { viewBox: `0 0 ${slots - 1} 100`, preserveAspectRatio: "none", "aria-hidden": true },
    behind.length > 1 && h("path.ghost", { d: `M${behind.join(" ")}` }),
    points.length > 1 && h("path.area", { d: `M${points.join(" ")}V100H${parseInt(points[0], 10)}Z` }),
    points.length > 1 && h("path.line", { d: `M${points.join(" ")}` }),
    limit != null && h("path.limit", { d: `M0,${y(limit)}H${slots}` }),
  );
}
