// The master, above every view. It follows the status, except while a change made here is on its way.

import { change, complain, hasToken } from "./api.js";
import { setText } from "./dom.js";
import { refresh, store, subscribe } from "./store.js";

const PAUSE = 100; // between two changes, while the slider moves
const bar = document.getElementById("master");
const [power, slider, reading, facts] = ["button", "input", "output", ".facts"].map((part) => bar.querySelector(part));
let waiting = null;
let isSending = false;
let isMoving = false;
let changedAt = 0;

function draw({ on, brightness }) {
  power.ariaChecked = on;
  slider.value = brightness;
  setText(reading, on ? `${Math.round(brightness)} %` : "Off");
}

subscribe(({ status, askedAt }) => {
  const isOlderThanChange = askedAt < changedAt;
  if (!status || isSending || isMoving || isOlderThanChange) return;
  bar.hidden = false;
  draw(status.master);
  const { master_set_by: by, desk_master: desk } = status;
  const notes = [desk !== null && `Desk’s master at ${Math.round(desk)} %`, by && `Set by ${by}`];
  setText(facts, notes.filter(Boolean).join(" · "));
});

async function send(wanted) {
  waiting = { ...waiting, ...wanted };
  if (isSending) return;
  isSending = true;
  try {
    while (waiting) {
      const body = waiting;
      waiting = null;
      await change("PUT", "api/master", body);
      await new Promise((resume) => setTimeout(resume, PAUSE));
    }
  } catch (error) {
    waiting = null;
    complain(error);
    if (!isMoving) draw(store.status.master);
  }
  isSending = false;
  changedAt = performance.now();
  refresh();
}

const shown = () => ({ on: power.ariaChecked === "true", brightness: slider.valueAsNumber });

power.addEventListener("click", () => {
  const on = !shown().on;
  draw({ ...shown(), on });
  send({ on });
});
slider.addEventListener("input", () => {
  isMoving = true;
  draw(shown());
  if (hasToken()) send({ brightness: slider.valueAsNumber }); // or the token would be asked for under a moving finger
});
slider.addEventListener("change", () => {
  isMoving = false;
  send({ brightness: slider.valueAsNumber });
});
// A slider that comes back to where it began sends no "change".
for (const event of ["pointerup", "pointercancel", "blur"]) slider.addEventListener(event, () => (isMoving = false));
