// What has happened in the last week.

import { card } from "../components/controls.js";
import { timeline } from "../components/timeline.js";
import { h } from "../render.js";
import { readEvents } from "../state/events.js";
import { watch } from "../state/status.js";
import { store } from "../state/store.js";

export function eventsView() {
  const records = store.answers.events;
  const codes = store.status?.problems.map(({ code }) => code);
  const reading = watch("events", `${store.rigNumber} ${codes}`, 5000, async () => [
    { answer: await readEvents("api/events") },
  ]);
  const body = records && [h("p.fault", records[0].answer.warning), timeline("events", records)];
  return h("div.system", card("The last week", null, body, reading));
}
