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
const MEMBERS_INTERVAL = 20000;

/** A member's is read less often, since there may be many. @param {import("../state/peers/peers.js").Pi} pi */
async function readRecord(pi) {
  if (pi.isOwn) return readEvents("api/events");
  const earlier = store.answers.events?.find((/** @type {Json} */ { id }) => id === pi.id)?.answer;
  const isFresh = Date.now() - earlier?.readAt < MEMBERS_INTERVAL;
  return isFresh ? earlier : readEvents(routeOn(pi, `events?limit=${OF_EACH_MEMBER}`));
}

/** Only a Pi that has members is named. */
async function readRecords() {
  const pis = await readFromAll(readRecord);
  return pis.map(({ id, name, answer }) => ({ id, name: pis.length > 1 ? name : undefined, answer }));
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
