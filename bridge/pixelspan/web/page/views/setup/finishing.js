// The steps that follow the saved config: xLights' upload, the boot files, a test, and the sender.

import { button, fold, list, progress } from "../../components/controls.js";
import { bootChanges } from "../../components/diff.js";
import { remarks } from "../../components/outcome.js";
import { count, listed, number, PROTOCOLS } from "../../format.js";
import { during, h } from "../../render.js";
import { read } from "../../state/api.js";
import { isTesting, startTest, stopTest } from "../../state/lights.js";
import { linkTo } from "../../state/places.js";
import { attempt, goToStep, needsPreparing, prepareAndReboot, readPreparation } from "../../state/setup.js";
import { watch } from "../../state/status.js";
import { store } from "../../state/store.js";
import { main, problems, step } from "./parts.js";

const RED = { pattern: "solid", color: [96, 0, 0], seconds: 600 };
const NOT_SENT = "Nothing is being sent, since the output does not work yet.";
const IF_DARK = [
  "Is the strip’s own power supply on?",
  "Is the data wire on the strip’s input end, marked DIN, and on the pin that you chose?",
  "Are the grounds of the Pi and of the supply joined?",
  "Does the data go through a level shifter? Most pixels ignore a Pi’s 3.3 V.",
];

/** The one by which this page was opened, if that is an address. @param {Json} facts */
const addressOf = ({ addresses }) =>
  addresses.includes(location.hostname) || !addresses.length ? location.hostname : addresses.join(" or ");

/** @param {Record<string, string>} rows */
const settings = (rows) =>
  h(
    "dl",
    Object.entries(rows).map(([name, value]) => [h("dt", name), h("dd", value)]),
  );

/** @param {Json} facts */
const controllerSettings = (facts) =>
  settings({
    "Vendor, Model, Variant": "FPP, Pi Hat, 24 Output DPI",
    "IP Address": addressOf(facts),
    Protocol: "DDP",
    "Auto Layout, Auto Size": "On",
  });

/** @param {Json} facts */
export function arrivalStep(facts) {
  const hasArrived = store.answers.arrival?.history[0]?.source === "xlights";
  const strips = store.status.strips.map(({ name }) => name);
  return step(
    "Upload from xLights",
    h("p", "On xLights’ Controllers tab, press Add Ethernet, and set:"),
    controllerSettings(facts),
    h("p", "Press Visualise, and drag each model onto its port. Save, and press Upload Output."),
    problems("upload_"),
    h("p.arrived", { role: "status" }, hasArrived ? `Arrived: ${listed(strips, 5)}.` : "Waiting for the upload…"),
    hasArrived ? main("Next", () => goToStep("prepare")) : button("Upload later", () => goToStep("prepare")),
    watch("arrival", "arrival", 1000, () => read("api/config/history")),
  );
}

/** @param {Json} facts */
export function prepareStep({ commands }) {
  const { preparation } = store.setup;
  const checking = during(store.status.config.tag, () => attempt(readPreparation));
  const onward = button("Go on to the test", () => goToStep("test"), { kind: "link" });
  const title = "Preparing the Pi";
  if (store.restart)
    return step(title, checking, h("p", "It is rebooting, which takes about a minute."), progress(title));
  if (!preparation) {
    const again = [button("Look again", () => attempt(readPreparation)), onward];
    return step(title, checking, store.busy.has("setup") ? progress(title) : again);
  }
  const { packaged, changes, error } = preparation;
  const byHand = [
    h("p", "Pixelspan was installed from source, so the page may not change the Pi. Run these on it:"),
    h(
      "div.diff.commands",
      [...commands, "sudo reboot"].map((line) => h("code", line)),
    ),
    main("Look again", () => attempt(readPreparation)),
  ];
  const byPage = [
    !changes.length && !error && h("p", "Its boot files are right, and take effect when it starts."),
    changes.length > 0 && [
      h("p", "These changes switch its pixel pins on. A copy of each file is kept."),
      bootChanges(changes),
    ],
    h("p.fault", error),
    main(changes.length ? "Change these and reboot" : "Reboot", () => attempt(prepareAndReboot)),
  ];
  return step(title, checking, packaged ? byPage : byHand, onward);
}

function reasonsForDark() {
  const { doctor } = store.answers;
  if (doctor && needsPreparing(doctor))
    return [h("p", "The Pi is not prepared for these lights yet."), button("Prepare it", () => goToStep("prepare"))];
  const faults = /** @type {Json[]} */ (doctor?.findings ?? []).filter(({ level }) => level === "fault");
  return list([...faults.map(({ message, fix, lines }) => [message, fix, ...lines].join(" ")), ...IF_DARK]);
}

/** A tab that was left at the test must not turn a show red when it is opened again. */
const isShowOn = () => store.status.strips.some(({ state, input }) => state === "live" || input === "fseq");

export function testStep() {
  const light = () => attempt(() => startTest(RED));
  const goOn = (/** @type {boolean} */ isRed) => stopTest().then(() => goToStep(isRed ? "sender" : "colours"));
  return step(
    "Are the lights red?",
    !store.stale && during("light", () => isShowOn() || light()),
    problems("output_failed", "output_stalled"),
    isTesting({ pattern: "solid" })
      ? h("p.testing", store.test.sent ? "Every pixel is being sent red, within your current limit." : NOT_SENT)
      : button("Light them", light, { isOff: store.busy.has("setup") }),
    main("Yes, they are red", () => goOn(true)),
    button("They are another colour", () => goOn(false)),
    fold(
      { key: "dark" },
      "They stay dark",
      reasonsForDark(),
      button("Go on anyway", () => goOn(true), { kind: "link" }),
    ),
  );
}

/** @param {Json} facts */
export function senderStep(facts, hasWrongColours = false) {
  const { ddp, ...byUniverse } = facts.inputs;
  const address = addressOf(facts);
  const universes = Object.entries(byUniverse).map(([protocol, { first, last, size }]) => [
    PROTOCOLS[protocol],
    `${first === last ? `Universe ${first}` : `Universes ${first} to ${last}`}, of ${count(size, "channel")}`,
  ]);
  const order = linkTo("test", "strip", store.status.strips[0]?.name, "order");
  const leave = (/** @type {string} */ place) => () => location.assign(place);
  return step(
    "Now tell your sender",
    remarks(store.setup.notes),
    h("p", "In xLights, QLC+ or a desk, send to this address, in one of these ways:"),
    settings({
      "IP address": address,
      ...(ddp && { DDP: `${number(ddp.channels)} channels` }),
      ...Object.fromEntries(universes),
    }),
    h("p.hint", "Reserve the address in your router, or fix it under System, so that it never changes."),
    fold(
      { key: "new controller" },
      "If xLights does not have this controller yet",
      h("p", "On its Controllers tab, press Add Ethernet, and set:"),
      controllerSettings(facts),
    ),
    universes.length > 0 && h("p", "For QLC+, System has a workspace with all this patched."),
    hasWrongColours ? main("Find the colour order", leave(order)) : main("Open the dashboard", leave("#overview")),
  );
}
