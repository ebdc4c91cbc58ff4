// The doctor's findings, and its changes to the boot files.

import { count } from "../format.js";
import { change } from "./api.js";
import { saveAs } from "./downloads.js";
import { attempt, tell } from "./messages.js";
import { keepAnswer, store } from "./store.js";

/** @returns {Promise<Json>} */
export async function readDoctor() {
  const doctor = await change("GET", "api/system/doctor");
  keepAnswer("doctor", doctor);
  return doctor;
}

/** Makes the changes that were last read, and no others. */
export const applyFixes = (plan = store.answers.doctor.plan) => change("POST", "api/system/fix", { plan });

export const check = () => attempt("doctor", readDoctor);

export async function downloadReport() {
  try {
    const { report } = await change("GET", "api/system/report");
    saveAs(new Blob([report], { type: "text/plain" }), "pixelspan-report.txt");
    tell("report", { text: "pixelspan-report.txt is in your downloads. It holds no token, password or location." });
  } catch (error) {
    tell("report", { error });
  }
}

export async function fix() {
  try {
    const { changed } = await applyFixes();
    await readDoctor();
    tell("doctor", { text: `Changed ${count(changed.length, "file")}. Reboot to put that to use.`, needsReboot: true });
  } catch (error) {
    await readDoctor().catch(() => {});
    tell("doctor", { error });
  }
}
