// The doctor: what stands between this Pi and its config, with the fixes.

import { button, card, fold, list, progress } from "../../components/controls.js";
import { bootChanges } from "../../components/diff.js";
import { outcome } from "../../components/outcome.js";
import { count } from "../../format.js";
import { during, h } from "../../render.js";
import { hasToken } from "../../state/api.js";
import { check, downloadReport, fix } from "../../state/doctor.js";
import { reboot } from "../../state/machine.js";
import { told } from "../../state/messages.js";
import { once, redraw, store } from "../../state/store.js";

/** @param {() => Promise<unknown>} task */
const busyWith = (task) => once("doctor", () => redraw().then(task)).then(redraw);

export function doctorCard() {
  const { doctor } = store.answers;
  const isBusy = store.busy.has("doctor");
  const checker = button(doctor ? "Check again" : "Check", () => busyWith(check), { isOff: isBusy });
  const hint = h("p.hint", "Checks this Pi against the config. A new driver or pin may need a change here.");
  const body = [
    isBusy ? progress("Doctor") : !doctor && hint,
    doctor && report(doctor, isBusy),
    outcome("doctor"),
    h(
      "div.row",
      button("Download a bug report", () => once("report", downloadReport)),
    ),
    outcome("report"),
    hasToken() && during(store.rigNumber, () => store.rig && busyWith(check)),
  ];
  return card("Doctor", checker, body);
}

/** @param {Json} doctor @param {boolean} isOff */
function report({ findings, changes, plan, command, error, reboot: isDue }, isOff) {
  const [fine, wrong] = [true, false].map((isOk) =>
    findings.filter((/** @type {Json} */ { level }) => (level === "ok") === isOk),
  );
  const isPackaged = store.answers.machine?.packaged;
  const rebooter = button("Reboot now", () => reboot({ place: "doctor" }), {
    kind: "primary",
    isOff: Boolean(store.restart),
  });
  const passed = fine.map((/** @type {Json} */ { message }) => message);
  return [
    wrong.length ? wrong.map((/** @type {Json} */ each) => finding(each, plan)) : h("p", "Nothing is wrong."),
    plan && [
      h("p", "The fix makes these changes, and keeps a copy of each file:"),
      bootChanges(changes),
      button(`Change ${count(changes.length, "file")}`, () => busyWith(fix), { kind: "primary", isOff }),
    ],
    command && [h("p", "To have the files changed, run this on the Pi:"), h("div.diff", h("code", command))],
    h("p.fault", error),
    !plan && isPackaged && (isDue || told("doctor")?.needsReboot) && rebooter,
    fold({ key: "doctor" }, `${count(fine.length, "check")} passed`, list(passed)),
  ];
}

/** Leaves out the commands for which the page has a button. @param {Json} found @param {string} plan */
function finding({ level, message, fix: words, lines, fixable }, plan) {
  const isReboot = store.answers.machine?.packaged && lines.join() === "sudo reboot";
  const typed = lines.map((/** @type {string} */ line) => h("code", line));
  const byHand = isReboot
    ? h("p.facts", words.replace(/:$/, "."))
    : [words && h("p.facts", words), lines.length > 0 && h("div.diff", typed)];
  return h(`div.remark.${level === "fault" ? "error" : level}`, h("p", message), !(fixable && plan) && byHand);
}
