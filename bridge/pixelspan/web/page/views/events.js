// What has happened in the last week.

import { card } from "../components/controls.js";
import { timeline } from "../components/timeline.js";
import { listed, namesOf } from "../format.js";
import { h } from "../render.js";
import { readEvents } from "../state/events.js";
import { readFromAll, routeOn } from "../state/peers/peers.js";
import { watch } from "../state/status.js";
import { store } from "../state/store.js";

const OF_EACH_MEMBER = 300;

/** Only a Pi that has members is named. */
async function readRecords() {
  const pis = await readFromAll((pi) =>
    readEvents(routeOn(pi, pi.isOwn ? "events" : `events?limit=${OF_EACH_MEMBER}`)),
  );
  return pis.map(({ name, answer }) => ({ name: pis.length > 1 ? name : undefined, answer }));
}

export function eventsView() {
  const records = store.answers.events;
  const codes = store.status?.problems.map(({ code }) => code);
  const reading = watch("events", `${store.rigNumber} ${codes}`, 5000, readRecords);
  const unread = namesOf(records?.filter((/** @type {Json} */ { answer }) => !answer) ?? []);
  const body = records && [
    h("p.fault", records[0].answer.warning),
    unread.length > 0 && h("p.remark", `The record of ${listed(unread, 3)} cannot be read now.`),
    timeline("events", records),
  ];
  return h("div.system", card("The last week", null, body, reading));
}
