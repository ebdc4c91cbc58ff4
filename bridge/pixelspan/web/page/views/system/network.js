// The Pi's addresses and Wi-Fi, and the change that waits to be kept.

import { button, card, pill, progress } from "../../components/controls.js";
import { outcome } from "../../components/outcome.js";
import { joined, minutes } from "../../format.js";
import { during, h } from "../../render.js";
import { hasToken, unlock } from "../../state/api.js";
import { arrive, edit, keep, newPlaces, readNetwork, revert } from "../../state/network.js";
import { watch } from "../../state/status.js";
import { once, redraw, store } from "../../state/store.js";
import { networkForm } from "./network_form.js";

const TIME_IS_UP =
  "Time is up. If you kept the change, carry on at the new address. If not, the old settings are coming back.";

/** Reading the settings takes the token. */
export function networkCard() {
  const [place, code] = store.route.path;
  const arrival = place === "network" && code && during(code, () => arrive(code));
  const opener = button("Show the network", () => unlock().catch(() => {}));
  const hint = h("p.hint", "The Pi's addresses and Wi-Fi.");
  return [arrival, hasToken() ? card("Network", null, settings()) : card("Network", opener, hint)];
}

function settings() {
  const { interfaces, change, error } = store.answers.network ?? {};
  const { edits, trial } = store.network;
  return [
    h("p.hint", error),
    change?.state === "reverted" &&
      h("p.remark", { role: "status" }, `The last change of ${change.interface} was taken back. ${change.reason}`),
    interfaces?.length === 0 && h("p.empty", "NetworkManager runs no cable and no Wi-Fi here."),
    h("div.list", interfaces?.map(deviceRow)),
    // Each answer starts a process on the Pi, so it is seldom asked for.
    watch("network", `${store.rigNumber} ${edits} ${Boolean(trial)}`, trial ? 2000 : 30000, readNetwork),
  ];
}

/** @param {Json} device @returns {Condition} */
function condition({ kind, state, addresses, gateway }) {
  if (state === "connected") return { words: "Connected", tone: "ok" };
  if (state === "connecting")
    return { words: addresses.length && !gateway ? "No DHCP server" : "Connecting", tone: "info" };
  return { words: state === "unavailable" ? (kind === "wifi" ? "Off" : "No cable") : "Not connected" };
}

/** @param {Json} device */
function deviceRow(device) {
  const { name, kind, mac, addresses, gateway, settings } = device;
  const { draft, trial } = store.network;
  const title = kind === "wifi" ? "Wi-Fi" : "Cable";
  const how = { off: "", hotspot: "Hotspot" }[String(settings.wifi)] ?? (settings.address ? "Fixed address" : "DHCP");
  const facts = h(
    "div",
    h("h3", `${title} (${name}) `, pill(condition(device))),
    h("p.name", addresses.map((/** @type {string} */ each) => each.split("/")[0]).join(", ")),
    h("p.facts", joined(settings.ssid, how, gateway && `Router ${gateway}`, mac)),
  );
  const isEdited = draft?.name === name;
  const editor = button("Change", () => edit(device), { "aria-label": `Change ${name}`, isOff: Boolean(trial) });
  return h(
    "div.item.change",
    { key: name },
    h("div.title", facts, !isEdited && editor),
    isEdited && networkForm(draft),
  );
}

/** @param {AbortSignal} signal */
function tick(signal) {
  const timer = setInterval(redraw, 1000);
  signal.addEventListener("abort", () => clearInterval(timer));
}

export function trialCard() {
  const { trial } = store.network;
  if (!trial) return null;
  const left = Math.round((trial.endsAt - Date.now()) / 1000);
  const isReachable = !store.stale && trial.state === "trying";
  const isOff = store.busy.has("trial");
  const buttons = h(
    "div.row",
    button("Go back", () => once("trial", revert), { isOff }),
    button("Keep", () => once("trial", keep), { kind: "primary", isOff }),
  );
  const waiting = [
    h("p", `Unless you keep them, the Pi goes back to the old ones in ${minutes(left)}.`),
    directions(trial),
    isReachable ? buttons : !store.stale && progress("Changing"),
  ];
  const over = h("p", trial.isCancelled ? "The old settings are coming back. Open the Pi where it was." : TIME_IS_UP);
  const body = [left > 0 && !trial.isCancelled ? waiting : over, outcome("trial", "alert"), during("tick", tick)];
  return h("div", { id: "trial", tabindex: -1 }, card(`Trying new settings for ${trial.interface}`, null, body));
}

/** @param {Json} trial */
function directions(trial) {
  const links = newPlaces(trial).map(({ name, href }) =>
    h("a.elsewhere", { href, target: "_blank", rel: "noreferrer" }, `Open ${name}`),
  );
  const join = trial.ssid ? `Put this phone or computer on “${trial.ssid}”. Then open` : "Open";
  const otherwise = "Or find the Pi in your router's list, open that address, and go to System.";
  return (
    links.length > 0 && [
      h("p", `${join} the Pi at its new address, and tap Keep there.`),
      h("div.row", links),
      links.length === 1 && h("p.hint", otherwise),
    ]
  );
}
