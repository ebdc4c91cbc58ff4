// The coming week: a bar for each day, which opens to the changes that the schedule makes in it.

import { card, fold, list } from "../../components/controls.js";
import { joined } from "../../format.js";
import { h } from "../../render.js";
import { read } from "../../state/api.js";
import { watch } from "../../state/status.js";
import { store } from "../../state/store.js";
import { swatchOf } from "./looks.js";

/** @typedef {{ from: string, on: boolean, brightness: number, look: string, is_change: boolean }} State */

const NO_SCHEDULE = "There is no schedule. One can switch, dim and choose looks, by the clock, the sun and the date.";
const MOST_LISTED = 50;

export function weekCard() {
  const { week } = store.answers;
  const key = `${store.rigNumber} ${JSON.stringify(store.status.master)}`;
  const edit = h("a.edit", { href: "#config/schedule" }, week?.entries ? "Edit the schedule" : "Make a schedule");
  const body = week && (week.entries ? drawn(week) : h("p.hint", NO_SCHEDULE));
  return card(
    "The coming week",
    edit,
    h(
      "div.week",
      body,
      watch("week", key, 30000, () => read("api/schedule")),
    ),
  );
}

/** @param {Json} week */
function drawn({ days, zone }) {
  const lit = days.flatMap((/** @type {Json} */ { states }) => states.filter(isLit));
  const legend = [...new Set(lit.map((/** @type {State} */ { look }) => look))].map((look) =>
    h("span", h("span.swatch", { "--swatch": swatchOf(look) }), look || "On, with no look"),
  );
  return [
    h(
      "div.hours",
      { "aria-hidden": true },
      ["0", "6", "12", "18", "24"].map((hour) => h("span", hour)),
    ),
    days.map(dayRow),
    h("div.legend", legend),
    h("p.hint", `By the controller’s clock, which says ${days[0].states[0].from} ${zone}. Tap a day for its times.`),
  ];
}

/** @param {State} state */
const isLit = ({ on, brightness }) => on && brightness > 0;

/** @param {string} time */
const shareOfDay = (time) => (Number(time.slice(0, 2)) * 60 + Number(time.slice(3))) / 1440;

/** @param {{ date: string, states: State[] }} day @param {number} place */
function dayRow({ date, states }, place) {
  const title = place
    ? new Date(`${date}T12:00`).toLocaleDateString([], { weekday: "short", day: "numeric" })
    : "Today";
  const spans = states.map((state, number) => {
    const [start, end] = [state.from, states[number + 1]?.from ?? "24:00"].map(shareOfDay);
    const style = {
      "--start": start,
      "--end": end,
      "--level": state.brightness / 100,
      "--swatch": swatchOf(state.look),
    };
    return isLit(state) && h("span", style);
  });
  const bar = h("span.bar", { "--past": shareOfDay(states[0].from) }, spans);
  const lines = states.map((state) => {
    const when = state.is_change ? state.from : place ? "At first" : "Now";
    return `${when}: ${isLit(state) ? joined(`on at ${Math.round(state.brightness)} %`, state.look) : "off"}`;
  });
  return fold({ key: `day ${date}`, kind: "day" }, [h("span.facts", title), bar], list(lines, MOST_LISTED));
}
