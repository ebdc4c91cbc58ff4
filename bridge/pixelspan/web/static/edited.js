// The banner for a config file that is not the one that runs.

import { change, explain } from "./api.js";
import { setText } from "./dom.js";
import { subscribe } from "./store.js";
import { showDone } from "./undo.js";

export const DROPS_EDIT = "The config file has been edited on the controller and not applied. This replaces that edit.";
const banner = document.getElementById("edited");
const [fault, apply] = [".fault", "button"].map((part) => banner.querySelector(part));

apply.addEventListener("click", async () => {
  if (apply.ariaDisabled === "true") return;
  apply.ariaDisabled = true;
  try {
    await showDone("The file is applied.", await change("POST", "api/config/reload"), { takeFocus: true });
  } catch (error) {
    setText(fault, error.faults?.length ? `It was not applied: ${error.faults[0].message}` : explain(error));
  }
  apply.ariaDisabled = false;
});

subscribe(({ status }) => {
  banner.hidden = !status?.config.edited;
  if (banner.hidden) setText(fault, "");
});
