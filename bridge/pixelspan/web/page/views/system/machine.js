// The Pi's name and time, and finding it among others.

import { AS_TYPED, button, card, typedAs } from "../../components/controls.js";
import { outcome } from "../../components/outcome.js";
import { h } from "../../render.js";
import { blink, phoneZone, readMachine, rename, setTime } from "../../state/machine.js";
import { told } from "../../state/messages.js";
import { watch } from "../../state/status.js";
import { once, redraw, store } from "../../state/store.js";

const FROM_SOURCE =
  "This Pixelspan was installed from source. With the package, this page also sets the name and the time, reboots and updates.";
const ZONES = Intl.supportedValuesOf?.("timeZone") ?? [];

export function machineCard() {
  const { machine } = store.answers;
  const isBlinking = store.busy.has("blink");
  const blinker = button(isBlinking ? "Blinking…" : "Blink its LED", () => once("blink", blink).then(redraw), {
    isOff: isBlinking,
  });
  const link = told("machine")?.link;
  const body = [
    h("p.hint", machine?.board),
    machine?.packaged && nameForm(machine.name),
    machine && clock(machine),
    machine && !machine.packaged && h("p.hint", FROM_SOURCE),
    outcome("machine", "status", link && h("p", "In a minute, open ", h("a.link", { href: link }, link))),
    watch("machine", String(store.rigNumber), 5000, readMachine),
  ];
  return card("This Pi", machine?.packaged && blinker, body);
}

/** @param {string} name */
function nameForm(name) {
  const box = typedAs("host name", name);
  const isOff = box.value === name || Boolean(store.restart);
  /** @param {Event} event */
  function onsubmit(event) {
    event.preventDefault();
    return isOff || rename(box.value);
  }
  const rule = { required: true, pattern: "\\s*[A-Za-z][A-Za-z0-9\\-]*\\s*", title: "Letters, digits and hyphens" };
  const field = h("label.field", "Host name", h("input", { ...box, ...AS_TYPED, ...rule, maxlength: 40 }));
  return h(
    "form.inline",
    { onsubmit },
    field,
    button("Rename", ({ target }) => target.form.requestSubmit(), { isOff }),
  );
}

/** @param {Json} machine */
function clock({ time, timezone, time_server: hasServer, packaged }) {
  // As the Pi's own wall clock would show it, whatever this phone's zone is.
  const shown = new Date(`${time.slice(0, 19)}Z`).toLocaleString([], {
    dateStyle: "medium",
    timeStyle: "short",
    timeZone: "UTC",
  });
  const source = hasServer ? "From a time server" : "No time server has answered";
  const now = h("div", h("p", shown), h("p.facts", packaged ? source : timezone));
  if (!packaged) return now;
  const zones = [...new Set([...ZONES, timezone])].sort();
  const chooser = h(
    "select",
    {
      selectedIndex: zones.indexOf(timezone),
      onchange: ({ target }) => setTime({ timezone: zones[target.selectedIndex] }),
    },
    zones.map((zone) => h("option", zone.replaceAll("_", " "))),
  );
  const fromPhone = button("Set from this phone", () => setTime({ timezone: phoneZone(), withTime: true }));
  return [h("label.field", "Time zone", chooser), now, h("div.row", fromPhone)];
}
