// Other programs' files: xLights' show files in, and a QLC+ workspace out.

import { button, card, changeList, fold, stepper } from "../../components/controls.js";
import { outcome } from "../../components/outcome.js";
import { isShowReady, showChooser, showPreview } from "../../components/show.js";
import { h } from "../../render.js";
import { forgetShow, updateFromShow } from "../../state/importing.js";
import { once, store } from "../../state/store.js";
import { downloadWorkspace } from "../../state/workspace.js";

export function xlightsCard() {
  const { preview, files } = store.show;
  const { changes = [], more_changes: unlisted = 0 } = isShowReady() ? preview : {};
  const apply = button("Apply", () => once("show", updateFromShow), { kind: "primary", isOff: !changes.length });
  const hint =
    "Choose xlights_networks.xml and xlights_rgbeffects.xml from the show folder. You see the changes first.";
  return card(
    "xLights",
    null,
    h("p.hint", hint),
    h("div.row", showChooser("Import show files…", {})),
    showPreview({}),
    isShowReady() && h("div.change", changes.length ? changeList("show", changes, unlisted) : "Nothing would change."),
    Object.keys(files).length > 0 && h("div.row", button("Cancel", forgetShow), apply),
  );
}

export function qlcplusCard() {
  const { workspaceLine: line } = store;
  const choose = (/** @type {number} */ workspaceLine) => Object.assign(store, { workspaceLine });
  return card(
    "QLC+",
    null,
    h("p.hint", "A workspace with the universes patched, and a fixture for every strip."),
    h(
      "div.row",
      button("Download workspace", () => once("workspace", downloadWorkspace)),
    ),
    fold(
      { key: "line" },
      "If QLC+ sends on the wrong network",
      h("p.hint", "Enter the number that its Inputs/Outputs tab shows before the right address, and download again."),
      stepper("QLC+’s line", line ?? 2, [1, 256], choose),
    ),
    fold(
      { key: "priority" },
      "For a backup desk",
      h("p.hint", "Give it a lower sACN priority than the main desk’s 100, and download again."),
      stepper("Priority", store.workspacePriority ?? 100, [0, 200], (workspacePriority) =>
        Object.assign(store, { workspacePriority }),
      ),
    ),
    outcome("workspace"),
  );
}
