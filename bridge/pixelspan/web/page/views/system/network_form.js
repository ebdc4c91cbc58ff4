// The form for one interface's settings.

import { AS_TYPED, button, progress, segments } from "../../components/controls.js";
import { h } from "../../render.js";
import { explain } from "../../state/api.js";
import { told } from "../../state/messages.js";
import { keepsPassword, scan, setCountry, tryDraft } from "../../state/network.js";
import { once, store } from "../../state/store.js";

/** @type {Record<string, string>} */
const LABELS = {
  address: "Address",
  netmask: "Netmask",
  gateway: "Router (gateway)",
  dns: "DNS server",
  second_address: "Second address",
  ssid: "Network name",
  password: "Wi-Fi password",
};
const SECOND = "For a desk on Art-Net's 2.x or 10.x network, such as 2.0.0.50. It stays with or without DHCP.";
const HOTSPOT = "The Pi makes a Wi-Fi network of its own, and is 10.42.0.1 on it. It leaves any other Wi-Fi.";
const SAFE = "Senders may lose the Pi for a moment. The old settings come back unless you keep the new ones.";

/** A refusal starts with its key, as in "gateway: ...". */
function fault() {
  const { error } = told("network") ?? {};
  const [, key, words] = /^(?:(\w+)[.\d]*: )?(.*)$/s.exec(error ? explain(error) : "");
  return { key: words.startsWith("The netmask") && key === "address" ? "netmask" : key, words };
}

/** @param {string} key @param {Props} props */
function field(key, props = {}, hint = "") {
  const { draft } = store.network;
  const { key: faulty, words } = fault();
  const input = h("input", {
    ...AS_TYPED,
    ...props,
    value: draft[key],
    "aria-invalid": faulty === key || null,
    oninput: ({ target }) => Object.assign(draft, { [key]: target.value }),
  });
  return h(
    "div",
    { key },
    h("label.field", LABELS[key], input),
    h("p.hint", hint),
    faulty === key && h("p.fault", words),
  );
}

/** @param {Json} draft */
export function networkForm(draft) {
  /** @param {Event} event */
  function onsubmit(event) {
    event.preventDefault();
    return once("network", tryDraft);
  }
  const { key, words } = fault();
  return h(
    "form.stack",
    { onsubmit },
    draft.wifi && wifiFields(draft),
    (!draft.wifi || draft.wifi === "join") && addressFields(draft),
    h("p.hint", SAFE),
    h("p.fault", { role: "alert" }, LABELS[key] ? `Check “${LABELS[key]}”.` : words),
    store.busy.has("network") && progress("Asking the Pi"),
    h(
      "div.row",
      button("Cancel", () => Object.assign(store.network, { draft: null })),
      h("button.primary", "Try it"),
    ),
  );
}

/** @param {Json} draft */
function addressFields(draft) {
  return [
    segments({ dhcp: "Automatic (DHCP)", fixed: "Fixed address" }, draft.mode, (mode) =>
      Object.assign(draft, { mode }),
    ),
    draft.mode === "fixed" && [
      field("address", { required: true }),
      field("netmask"),
      field("gateway", { placeholder: "None" }),
      field("dns", { placeholder: "The router" }),
    ],
    field("second_address", { placeholder: "None" }, SECOND),
  ];
}

/** @param {Json} draft */
function wifiFields(draft) {
  const { wifi, settings } = draft;
  // The name of the network that it is on would make a confusing one for a hotspot.
  const choose = (/** @type {string} */ to) =>
    Object.assign(draft, { wifi: to, ssid: to === settings.wifi ? (settings.ssid ?? "") : "", password: "" });
  const blank = keepsPassword(draft) ? "As it is" : wifi === "join" ? "None" : "8 characters or more";
  return [
    segments({ join: "Join", hotspot: "Hotspot", off: "Off" }, wifi, choose),
    wifi !== "off" && [
      countryField(),
      wifi === "join" ? heardNetworks(draft) : h("p.hint", HOTSPOT),
      field("ssid", { required: true }),
      field("password", { type: "password", autocomplete: "new-password", placeholder: blank }),
    ],
  ];
}

function countryField() {
  const { country, countries = {} } = store.answers.network;
  const codes = Object.keys(countries).sort((one, other) => countries[one].localeCompare(countries[other]));
  const options = codes.map((code) => h("option", { value: code }, countries[code]));
  const select = h(
    "select",
    { required: true, value: country ?? "", onchange: ({ target }) => once("network", () => setCountry(target.value)) },
    !country && h("option", { value: "" }, "Choose…"),
    options,
  );
  return h("label.field", "Country", select);
}

/** @param {Json} draft */
function heardNetworks(draft) {
  const { heard } = store.network;
  const choices = heard?.map(({ ssid, signal, security }) => {
    const facts = { open: "no password", unsupported: "cannot be joined" }[String(security)] ?? "password";
    const label = [h("span.name", ssid), h("span.facts", ` ${signal} % · ${facts}`)];
    const props = { key: ssid, "aria-pressed": ssid === draft.ssid, isOff: security === "unsupported" };
    return button(label, () => Object.assign(draft, { ssid }), props);
  });
  return [
    button("Look for networks", () => once("network", scan), { isOff: store.busy.has("network") }),
    heard && (heard.length ? h("div.heard", choices) : h("p.hint", "No network was heard.")),
  ];
}
