// Changing the Pi's addresses and Wi-Fi, and following it to its new address.

import { change, explain, isLost, redeem } from "./api.js";
import { attempt, forget, toast } from "./messages.js";
import { replacePath } from "./places.js";
import { goTo, redraw, store } from "./store.js";

/** The phone may have to change networks too. */
const WIFI_SECONDS = 300;

/** @param {Json} trial */
const isOpen = (trial) => ["starting", "trying"].includes(trial?.state);

/** @param {Json} trial */
const withDeadline = (trial) => ({ ...trial, endsAt: Date.now() + 1000 * trial.seconds_left });

/** Counts a change, so that every view of the network reads it again. @param {Partial<typeof store.network>} changes */
function note(changes) {
  Object.assign(store.network, changes, { edits: store.network.edits + 1 });
  redraw();
}

export async function readNetwork() {
  const { edits } = store.network;
  try {
    const answer = await change("GET", "api/network");
    const trial = isOpen(answer.change) ? withDeadline({ ...store.network.trial, ...answer.change }) : null;
    if (edits !== store.network.edits) return answer; // it was asked before the last change
    if (store.network.trial && answer.change?.state === "reverted")
      toast(`The network is as it was. ${answer.change.reason}`, "error");
    store.network.trial = trial;
    return answer;
  } catch (error) {
    if (isLost(error)) throw error;
    return { error: explain(error) };
  }
}

/** @param {number} prefix */
const netmask = (prefix) =>
  [0, 8, 16, 24].map((at) => 256 - 2 ** (8 - Math.min(8, Math.max(0, prefix - at)))).join(".");

/** A fixed address starts out as the one that DHCP gave. @param {Json} device */
export function edit({ name, settings, addresses, gateway }) {
  const given = addresses.find(
    (/** @type {string} */ each) => each !== settings.second_address && !each.startsWith("169.254."),
  );
  const [address = "", prefix = 24] = (settings.address ?? given)?.split("/") ?? [];
  const dns = settings.dns.join(", ");
  forget("network");
  store.network.heard = null;
  store.network.draft = {
    name,
    settings,
    mode: settings.address ? "fixed" : "dhcp",
    address,
    netmask: netmask(Number(prefix)),
    gateway: (settings.address ? settings.gateway : gateway) ?? "",
    dns: dns === settings.gateway ? "" : dns,
    second_address: settings.second_address ?? "",
    wifi: settings.wifi === "off" ? "join" : settings.wifi,
    ssid: settings.ssid ?? "",
    password: "",
  };
}

/** @param {Json} draft */
export const keepsPassword = ({ wifi, ssid, settings }) => wifi === settings.wifi && ssid === settings.ssid;

/** @param {Json} draft */
function request(draft) {
  const { wifi, ssid, password } = draft;
  if (wifi === "off") return { wifi };
  const radio = wifi && { wifi, ssid, password: password || (keepsPassword(draft) ? null : ""), seconds: WIFI_SECONDS };
  if (wifi === "hotspot") return radio;
  const fixed = draft.mode === "fixed" && {
    address: `${draft.address}/${draft.netmask}`,
    gateway: draft.gateway.trim() || null,
    dns: draft.dns.split(/[\s,;]+/).filter(Boolean),
  };
  return { ...radio, ...fixed, second_address: draft.second_address.trim() || null };
}

export const tryDraft = () =>
  attempt("network", async () => {
    const { draft } = store.network;
    const trial = await change("PUT", `api/network/interfaces/${draft.name}`, request(draft));
    note({ draft: null, trial: withDeadline({ ...trial, wifi: draft.wifi, ssid: draft.ssid }) });
    await goTo("#trial", "center");
  });

export const keep = () =>
  attempt("trial", async () => {
    await change("POST", "api/network/confirm");
    note({ trial: null });
    toast("The new network settings are kept.");
  });

export const revert = () =>
  attempt("trial", async () => {
    note({ trial: withDeadline({ ...(await change("POST", "api/network/revert")), isCancelled: true }) });
  });

export const scan = () =>
  attempt("network", async () => {
    store.network.heard = (await change("POST", "api/network/scan")).networks;
  });

/** @param {string} country */
export const setCountry = (country) =>
  attempt("network", async () => {
    await change("PUT", "api/network/country", { country });
    store.answers.network.country = country;
  });

/** Where the Pi will be, with the code that stands in for the token there. @param {Json} trial */
export function newPlaces({ addresses, host, code, wifi }) {
  if (!code || wifi === "off") return [];
  const names = [...addresses.map((/** @type {string} */ each) => each.split("/")[0]), host];
  const port = location.port && `:${location.port}`;
  return names.map((name) => ({ name, href: `http://${name}${port}/#system/network/${code}` }));
}

/** At the new address. If the code is refused, the token is asked for as usual. @param {string} code */
export async function arrive(code) {
  replacePath("system");
  await redeem(code).catch(() => {});
}
