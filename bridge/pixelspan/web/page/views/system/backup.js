// Downloading and restoring a backup.

import { button, card, fileButton, list, progress } from "../../components/controls.js";
import { outcome, remarks } from "../../components/outcome.js";
import { during, h } from "../../render.js";
import { downloadBackup, readGaps, restoreBackup } from "../../state/backup.js";
import { store } from "../../state/store.js";

export function backupCard() {
  const { transfer } = store;
  const { lacks = [], notes } = store.answers.gaps ?? {};
  const isOff = Boolean(transfer);
  const chooser = fileButton("Restore a backup…", ([file]) => restoreBackup(file), {
    isOff,
    accept: ".zip,application/zip",
  });
  const cancel = button("Cancel", () => transfer.cancelling.abort(), { isOff: !transfer?.cancelling });
  const body = [
    h(
      "p.hint",
      "One zip file with the config, the chosen look, and every sequence and map. It holds no token and no password.",
    ),
    h(
      "div.trouble",
      lacks.length > 0 && h("div.remark", h("p", "A backup would lack:"), list(lacks, 3)),
      remarks(notes),
    ),
    h("div.row", button("Download backup", downloadBackup, { isOff }), chooser),
    transfer &&
      h("div.title.transfer", h("div", h("p.facts", transfer.words), progress("Backup", transfer.share)), cancel),
    outcome("backup"),
    during(`${store.rigNumber} ${store.changes}`, () => readGaps().catch(() => {})),
  ];
  return card("Backup", null, body);
}
