// All Pis on one page.

import { button, card, list, pill, takesDrops } from "../../components/controls.js";
import { drawBlocks } from "../../components/pictures.js";
import { moment } from "../../components/times.js";
import { amps, count, joined, listed, namesOf } from "../../format.js";
import { during, h } from "../../render.js";
import { told } from "../../state/messages.js";
import { become, byVersion, identify, pair, readYard, remove } from "../../state/peers/peers.js";
import { takeFiles } from "../../state/peers/show.js";
import { watch } from "../../state/status.js";
import { once, store } from "../../state/store.js";
import { sequencesCard, updateCard } from "./files.js";
import { showCard } from "./show.js";

/** @typedef {import("../../state/peers/peers.js").Pi} Pi */

const COLUMNS = 32;
/** @type {Record<string, Condition>} */
const STATES = {
  ok: { words: "OK", tone: "ok" },
  warning: { words: "Warning", tone: "warning" },
  error: { words: "Error", tone: "error" },
  absent: { words: "Absent", tone: "error" },
};
const ALONE =
  "Pair your Pis once, and the page of any of them runs them all. Each keeps a copy of the others’ configs.";
const TO_REPLACE = "To replace a dead Pi, pair with any of the others. The dead one then shows here, with a button.";

export function peersView() {
  /** @type {import("../../state/peers/peers.js").Yard} */
  const yard = store.answers.yard;
  const reading = watch("yard", `${store.changes}`, 1000, () => readYard());
  if (!yard) return h("div.system.peers", reading, h("p.empty", "Looking for other Pis…"));
  const { members, strangers, warnings } = yard;
  const isPaired = members.length > 1;
  return h(
    "div.system.peers",
    takesDrops((files) => isPaired && once("shared show", () => takeFiles(files))),
    reading,
    warnings.map((warning) => h("p.remark", { key: warning }, warning)),
    isPaired && membersCard(members),
    isPaired && [showCard(members), sequencesCard(yard), updateCard(members)],
    pairingCard(strangers, isPaired),
  );
}

/** @param {Pi[]} members */
function membersCard(members) {
  /** @param {string} title @param {(pi: Pi) => unknown} test */
  const named = (title, test) => members.some(test) && `${title}: ${listed(namesOf(members.filter(test)), 4)}`;
  const troubles = joined(
    named("Absent", ({ state }) => state === "absent"),
    named("Stale", ({ stale }) => stale.length),
    named("With a problem", ({ state }) => state === "warning" || state === "error"),
  );
  const total = members.reduce((sum, pi) => sum + (pi.amps ?? 0), 0);
  const facts = joined(count(members.length, "Pi"), `${amps(total)} A`);
  const [newest] = [...members].sort(byVersion).slice(-1);
  const blanks = members.filter(({ setup }) => setup === "empty");
  const replaced = told("become");
  return card(
    "All Pis",
    h("span.facts", facts),
    // Always one line, so that the buttons below stay where they are.
    h(`p.outlook.${troubles ? "warning" : "ok"}`, troubles || "All answer, and none has a problem."),
    replaced && h("div.remark.info", h("p", `There is a new ${replaced.name}.`), list(replaced.steps)),
    h(
      "div.pis",
      members.map((pi) => tile(pi, newest, pi.state === "absent" ? blanks : [])),
    ),
    h(
      "div.row",
      button("The last week", () => location.assign("#events")),
      button("Sheet to print", () => location.assign("#sheet")),
    ),
  );
}

/** @param {Pi} pi @param {Pi} newest @param {Pi[]} blanks Those that could take its place. */
function tile(pi, newest, blanks) {
  const { id, name, address, version, state, master, picture = [], stale = [], isOwn } = pi;
  const isAbsent = state === "absent";
  const level = master && (master.on ? master.brightness < 100 && `master at ${master.brightness} %` : "master off");
  const behind = [
    ...stale.map((/** @type {Json} */ { what, error }) =>
      error ? `It has not taken ${what}. ${error}` : `It has yet to take ${what}.`,
    ),
    ...(byVersion(pi, newest) < 0 ? [`${newest.name} has the newer version ${newest.version}.`] : []),
  ];
  /** @param {string} label @param {() => Promise<unknown>} task */
  const action = (label, task, kind = "") =>
    button(label, () => once(`pi ${id}`, task), { kind, isOff: store.busy.has(`pi ${id}`) });
  const takeOver = (/** @type {Pi} */ blank) =>
    action(blank.isOwn ? `Become ${name}` : `Replace with ${blank.name}`, () => become(blank, pi), "primary");
  return h(
    `div.pi.${isAbsent ? "absent" : ""}`,
    { key: id, "data-name": name },
    h(
      "div.title",
      h("a.name", { href: isOwn ? "#overview" : `http://${address}/` }, name),
      behind.length > 0 && pill({ words: "Stale", tone: "warning" }),
      pill(STATES[state]),
    ),
    h("p.facts", joined(isOwn ? "this Pi" : address, version, !isAbsent && `${amps(pi.amps ?? 0)} A`, level)),
    isAbsent ? h("p.fault", lastSeen(pi)) : livePicture(picture),
    pi.problem && pi.setup !== "empty" ? h(`p.trouble.${STATES[state].tone}`, pi.problem) : h("p.hint", noteOf(pi)),
    pi.has_copy === false && pi.setup === "done" && h("p.hint", "This Pi has no copy of its config yet."),
    behind.map((words) => h("p.trouble.warning", words)),
    h(
      "div.row",
      blanks.map(takeOver),
      !isAbsent && action("Identify", () => identify(pi)),
      action("Remove", () => remove(pi)),
    ),
  );
}

/** A time that was stored before this Pi started may be too early. @param {Pi} pi */
function lastSeen({ last_seen: seconds, heard }) {
  const date = new Date(seconds * 1000);
  if (!seconds || Number.isNaN(date.getTime())) return "This Pi has never seen it.";
  return ["Last seen ", moment(date.toISOString()), !heard && " or later"];
}

/** @param {Pi} pi */
const noteOf = ({ setup, note, answering }) =>
  answering === false ? "It has stopped answering." : setup === "empty" ? "It has no config yet." : note;

/** A row for each of a few strips, all drawn equally long. @param {string[]} rows */
function livePicture(rows) {
  const colors = rows.flatMap((row) => {
    const leds = row.match(/.{6}/g);
    return Array.from({ length: COLUMNS }, (_, column) => leds[Math.floor((column * leds.length) / COLUMNS)]);
  });
  const draw = during(rows.join(), (_, canvas) => drawBlocks(canvas, colors, COLUMNS));
  return rows.length > 0 && h("div.tray", h("canvas", { role: "img", "aria-label": "What its strips show" }, draw));
}

/** @param {Pi[]} strangers @param {boolean} isPaired */
function pairingCard(strangers, isPaired) {
  const isOff = store.busy.has("pair");
  const rows = strangers.map((pi) =>
    h(
      "div.item.sequence",
      { key: `${pi.address} ${pi.name}` },
      h("div", h("p.name", pi.name), h("p.facts", joined(pi.address, pi.version, pi.state === "absent" && "gone"))),
      button("Pair", () => once("pair", () => pair(pi)), { isOff }),
    ),
  );
  return card(
    "Add a Pi",
    null,
    !isPaired && h("p.hint", store.status.setup === "empty" ? TO_REPLACE : ALONE),
    h("div.list", rows, !rows.length && h("p.hint", "No other Pi is heard on this network.")),
    h(
      "div.row",
      button("Pair by address…", () => once("pair", pair), { isOff }),
    ),
  );
}
