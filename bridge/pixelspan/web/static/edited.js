// The banner for a config file that is not the one that runs.

import { explain } from "./api.js";
import { setText } from "./dom.js";
import { changeOrAsk } from "./risks.js";
import { subscribe } from "./store.js";
import { showDone } from "./undo.js";

export const DROPS_EDIT = "The config file has been edited on the controller and not applied. This replaces that edit.";
const banner = document.getElementById("edited");
const [fault, apply] = [".fault", "button"].map((part) => banner.querySelector(part));

apply.addEventListener("click", async () => {
  if (apply.ariaDisabled === "true") return;
  apply.ariaDisabled = true;
  try {
    const answer = await changeOrAsk("POST", "api/config/reload", undefined, undefined, "Apply anyway");
    if (answer) await showDone("The file is applied.", answer, { takeFocus: true });
  } catch (error) {
    setText(fault, error.faults?.length ? `It was not applied: ${error.faults[0].message}` : explain(error));
  }
  apply.ariaDisabled = false;
});

subscribe(({ status }) => {
  banner.hidden = !status?.config.edited;
  if (banner.hidden) setText(fault, "");
});
