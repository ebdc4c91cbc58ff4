// Downloading a QLC+ workspace.

import { change } from "./api.js";
import { saveAs } from "./backup.js";
import { tell } from "./messages.js";
import { store } from "./store.js";

export async function downloadWorkspace() {
  const { workspaceLine: chosen, workspacePriority: priority } = store;
  const query = new URLSearchParams(
    [
      ["line", chosen],
      ["priority", priority],
    ]
      .filter(([, value]) => value !== null)
      .map((pair) => pair.map(String)),
  );
  try {
    const { workspace, host, line, left_out: leftOut } = await change("POST", `api/qlcplus/export?${query}`);
    saveAs(new Blob([workspace], { type: "application/octet-stream" }), "pixelspan.qxw");
    store.workspaceLine = line;
    const notes = leftOut.map((/** @type {string} */ fault) => `Left out ${fault}`);
    tell("workspace", {
      text: `pixelspan.qxw is in your downloads. It sends to ${host}, on QLC+’s line ${line}.`,
      notes,
    });
  } catch (error) {
    tell("workspace", { error });
  }
}
