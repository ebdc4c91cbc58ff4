// Downloading a QLC+ workspace.

import { change } from "./api.js";
import { saveAs } from "./downloads.js";
import { tell } from "./messages.js";
import { store } from "./store.js";

/** QLC+ shows its lines numbered from 1, and so does the page. Its files and our route count from 0. */
export async function downloadWorkspace() {
  const query = new URLSearchParams();
  if (store.workspaceLine !== null) query.set("line", String(store.workspaceLine - 1));
  if (store.workspacePriority !== null) query.set("priority", String(store.workspacePriority));
  try {
    const { workspace, host, line, left_out: leftOut } = await change("POST", `api/qlcplus/export?${query}`);
    saveAs(new Blob([workspace], { type: "application/octet-stream" }), "pixelspan.qxw");
    store.workspaceLine = line + 1;
    const notes = leftOut.map((/** @type {string} */ fault) => `Left out ${fault}`);
    tell("workspace", {
      text: `pixelspan.qxw is in your downloads. It sends to ${host}, on QLC+’s line ${store.workspaceLine}.`,
      notes,
    });
  } catch (error) {
    tell("workspace", { error });
  }
}
