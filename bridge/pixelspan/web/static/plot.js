// Small plots of the last minutes. Now is at the right edge, and zero at the bottom.

import { poll, read } from "./api.js";
import { h } from "./dom.js";
import { onRig, store } from "./store.js";

const FEWEST_SLOTS = 15;

/** Keeps `latest` fresh for the outputs that `shown()` gives. `withPast` pairs one of them with its series. */
export function followTrends(shown, onChange, signal) {
  let isPolling = false;
  const trends = {
    latest: null,
    withPast: (output) => ({ output, past: trends.latest?.outputs.find(({ name }) => name === output.name) }),
    async refresh() {
      const places = shown().map((output) => store.status.outputs.findIndex(({ name }) => name === output.name));
      trends.latest = await read(`api/history?outputs=${places.filter((place) => place >= 0)}`);
      if (!signal.aborted) onChange();
    },
  };
  onRig(() => {
    if (!isPolling) poll(trends.refresh, 2000, signal);
    isPolling = true;
  }, signal);
  return trends;
}

export function plotSpan(trends) {
  const seconds = Math.max(trends.amps.length, FEWEST_SLOTS) * trends.interval;
  return seconds < 120 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
}

/** `limit` is drawn as a dashed line, and `ghost` as a faint series behind `values`. */
export function plot(values = [], { limit, ghost = [], tone = "" } = {}) {
  const slots = Math.max(values.length, FEWEST_SLOTS);
  const top = 1.15 * Math.max(limit ?? 0, ...values, ...ghost, 0.01);
  const y = (value) => (100 * (1 - value / top)).toFixed(1);
  const line = (series) =>
    series.flatMap((value, place) => (value === null ? [] : [`${place + slots - series.length},${y(value)}`]));
  const points = line(values);
  const behind = line(ghost);
  return h(
    `svg.plot.${tone}`,
    { viewBox: `0 0 ${slots - 1} 100`, preserveAspectRatio: "none", "aria-hidden": "true" },
    behind.length > 1 && h("path.ghost", { d: `M${behind.join(" ")}` }),
    points.length > 1 && [
      h("path.area", { d: `M${points.join(" ")}V100H${parseInt(points[0], 10)}Z` }),
      h("path.line", { d: `M${points.join(" ")}` }),
    ],
    limit != null && h("path.limit", { d: `M0,${y(limit)}H${slots}` }),
  );
}
