// The frame around the views: the header, the banners, the master and the notices.
//
// A view is a function of the store and its path. `#test/strip/Roof%20left` gives the Test view "strip", "Roof left".

import { button, icon } from "../components/controls.js";
import { slider } from "../components/slider.js";
import { count, joined, minutes } from "../format.js";
import { during, h } from "../render.js";
import { hasToken, rememberToken, unlock } from "../state/api.js";
import { applyFile, closeNotice } from "../state/changing.js";
import { hasUnsavedChanges } from "../state/config.js";
import { setMaster, showMaster, stopTest } from "../state/lights.js";
import { told } from "../state/messages.js";
import { isMasterOfAll } from "../state/peers/peers.js";
import { forgetPlace, returnToPlace } from "../state/places.js";
import { causesIn } from "../state/status.js";
import { once, store } from "../state/store.js";
import { channelsView } from "./channels.js";
import { configView } from "./config/config.js";
import { dialogs } from "./dialogs.js";
import { eventsView } from "./events.js";
import { finder, openFinder } from "./finder.js";
import { lookChooser } from "./looks/chooser.js";
import { overviewView } from "./overview.js";
import { peersView } from "./peers/peers.js";
import { sequencesView } from "./sequences.js";
import { isSettingUp, setupView } from "./setup/setup.js";
import { sheetView } from "./sheet.js";
import { systemView } from "./system/system.js";
import { testView } from "./test/test.js";

/** One with no label has no tab. @type {Record<string, { label?: string, draw: (...path: string[]) => View, needsNoStatus?: boolean }>} */
const VIEWS = {
  overview: { label: "Overview", draw: overviewView },
  channels: { label: "Channels", draw: channelsView },
  test: { label: "Test", draw: testView },
  sequences: { label: "Sequences", draw: sequencesView, needsNoStatus: true },
  config: { label: "Config", draw: configView, needsNoStatus: true },
  peers: { label: "Pis", draw: peersView },
  system: { label: "System", draw: systemView, needsNoStatus: true },
  sheet: { draw: sheetView },
  events: { draw: eventsView, needsNoStatus: true },
};

export function frame() {
  if (isSettingUp()) return setupFrame();
  const { route, status, stale } = store;
  const view = Object.hasOwn(VIEWS, route.view) ? route.view : "overview";
  const place = during(route.visit, (signal) => returnToPlace(view, route.path, signal));
  return h(
    `div.page.${stale && !store.network.trial ? "offline" : ""}`,
    h("div.top", header(view), offlineBanner(), testBanner()),
    status && masterBar(status),
    status && configBanner(status, view),
    h("main", { tabindex: -1 }, place, h("div", { key: route.visit }, content(view))),
    footer(),
    notices(),
    finder(),
    dialogs(),
  );
}

function setupFrame() {
  const brand = h("span.brand", logo(), h("span.name", store.status.name));
  const top = h("div.top", h("header", brand), !store.restart && offlineBanner());
  return h("div.page", { key: "setup" }, top, h("main", { tabindex: -1 }, setupView()), notices(), finder(), dialogs());
}

const logo = () => h("img", { src: "static/icon.svg", alt: "", width: 30, height: 30 });

/** @param {string} view */
function content(view) {
  if (!store.status && !VIEWS[view].needsNoStatus) return h("p.empty", "Waiting for the controller…");
  try {
    return VIEWS[view].draw(...store.route.path);
  } catch (error) {
    reportError(error); // one broken view must not take the master and the other views with it
    return h("p.fault", "This view could not be drawn. Reload the page.");
  }
}

const isRestarting = () => store.restart === "asked";

/** @returns {Condition & { serious?: number }} */
function health() {
  if (isRestarting()) return { words: "Restarting", tone: "info" };
  if (store.stale) return { words: "Offline", tone: "error" };
  if (!store.status) return { words: "Connecting" };
  const causes = causesIn(store.status);
  const serious = causes.filter(({ worst }) => worst !== "info").length;
  const tone = causes.some(({ worst }) => worst === "error") ? "error" : "warning";
  if (serious) return { words: count(serious, "problem"), tone, serious };
  return causes.length ? { words: count(causes.length, "note"), tone: "info" } : { words: "No problems", tone: "ok" };
}

/** @param {string} current */
function header(current) {
  const name = store.status?.name ?? "Pixelspan";
  const { words, tone = "", serious } = health();
  const title = `${serious ? `(${serious}) ` : ""}${store.status ? `${name} · ` : ""}Pixelspan`;
  const tabs = Object.keys(VIEWS).map((view) => VIEWS[view].label && tab(view, view === current));
  return h(
    "header",
    h("a.brand", { href: "#overview" }, logo(), h("span.name", { id: "name" }, name)),
    h("nav", tabs),
    h(`a.pill.${tone}`, { id: "health", href: "#overview", onclick: goToProblems }, words),
    button(icon("search"), openFinder, { id: "find", "aria-label": "Search", "aria-keyshortcuts": "/" }),
    during(title, () => Object.assign(document, { title })),
  );
}

/** @param {string} view @param {boolean} isCurrent */
function tab(view, isCurrent) {
  const unsaved = view === "config" && hasUnsavedChanges() ? "Has changes that are not saved" : null;
  const props = { href: `#${view}`, "aria-current": isCurrent ? "page" : null, "aria-description": unsaved };
  return h(unsaved ? "a.unsaved" : "a", props, icon(view), h("span", VIEWS[view].label));
}

function goToProblems() {
  forgetPlace("overview");
  if (["", "#overview"].includes(location.hash)) scrollTo(0, 0);
}

function offlineBanner() {
  const [tone, words] = isRestarting()
    ? ["info", "Restarting, as you asked. This page carries on when it is back."]
    : store.network.trial
      ? ["info", "The Pi has left this address to try the new settings. See System."]
      : ["error", "No answer from the controller. What you see is old. Still trying…"];
  return store.stale && h(`div.banner.${tone}`, { id: "offline", role: "alert" }, words);
}

function testBanner() {
  const { test } = store;
  if (!test || store.stale) return null;
  const what = test.sequence ?? test.grid ?? test.strip ?? test.output ?? "everything";
  const running = `${minutes(Math.ceil(test.seconds_left))} left · ${test.sequence ? "Trying" : "Testing"} ${what}`;
  const [tone, words] = test.unsent.length ? ["warning", `Partly sent · ${running}`] : ["", running];
  const text = h("span", test.sent ? words : `Nothing is sent · ${what}`);
  return h(`div.banner.${test.sent ? tone : "error"}`, { id: "testing" }, text, button("Back to show", stopTest));
}

/** @param {Status} status */
function masterBar({ master, master_set_by: by, desk_master: desk }) {
  const { on, brightness } = { ...master, ...store.master };
  // Without the token it is sent only at the end, or the question would open under a moving finger.
  const move = (/** @type {number} */ level) => (hasToken() ? setMaster : showMaster)({ brightness: level });
  return h(
    "section",
    { id: "master", "aria-label": "Master controls" },
    button(isMasterOfAll() ? "All Pis" : "Master", () => setMaster({ on: !on }), {
      role: "switch",
      "aria-checked": on,
    }),
    slider({ value: brightness, "aria-label": "Master brightness" }, move, (level) => setMaster({ brightness: level })),
    h("output", { "aria-hidden": true }, on ? `${Math.round(brightness)} %` : "Off"),
    lookChooser(),
    h("span.facts", joined(desk !== null && `Desk’s master at ${Math.round(desk)} %`, by && `Set by ${by}`)),
  );
}

/** When the file is not what runs. @param {Status} status @param {string} view */
function configBanner({ setup, config, problems }, view) {
  /** @param {string} words @param {string} action @param {string} place */
  const leading = (words, action, place) =>
    h(
      "div.warning",
      { id: "edited", role: "status" },
      h("p", words),
      button(action, () => location.assign(place)),
    );
  if (setup === "empty")
    return leading("This controller has no config yet, and drives no lights.", "Set it up", "#setup");
  if (!problems.some(({ code }) => code === "config_broken")) return config.edited && editedBanner();
  return view !== "config" && leading("The config file has a fault, and does not run.", "Mend it", "#config");
}

function editedBanner() {
  const words = h("p", "The config file has been edited, but the config from before still runs.");
  const apply = button("Apply the file", () => once("file", applyFile), { isOff: store.busy.has("file") });
  return h("div.warning", { id: "edited", role: "status" }, h("div", words, h("p.fault", told("file"))), apply);
}

function footer() {
  const uptime = store.status?.uptime;
  const [days, hours, mins] = [uptime / 86400, (uptime / 3600) % 24, (uptime / 60) % 60].map(Math.floor);
  const up = days ? `${days} d ${hours} h` : hours ? `${hours} h ${mins} min` : `${mins} min`;
  const toggle = () => (hasToken() ? rememberToken(null) : unlock().catch(() => {}));
  const lock = button(hasToken() ? "Forget the token" : "Enter the token", toggle, { kind: "link", id: "lock" });
  return h("footer", h("span", store.status && `Pixelspan ${store.status.version} · up ${up}`), lock);
}

/** Both are always there, for a screen reader to watch. */
function notices() {
  const { id, text, undo, isBusy } = store.notice ?? {};
  const toast = told("toast");
  const done = text && [
    h("p", text),
    undo && button("Undo", undo, { kind: "undo", key: id, isOff: isBusy }),
    button("✕", closeNotice, { kind: "close", "aria-label": "Close the notice" }),
  ];
  return [
    h("div", { id: "done", role: "status", tabindex: -1 }, done, during("room", makeRoomFor)),
    h(`div.${toast?.tone ?? ""}`, { id: "toast", role: "status", hidden: !toast }, toast?.text),
  ];
}

/** The page makes room for the notice, however many lines it has. @param {AbortSignal} _ @param {HTMLElement} notice */
function makeRoomFor(_, notice) {
  const measure = () =>
    document.body.style.setProperty("--notice", `${notice.offsetHeight && notice.offsetHeight + 8}px`);
  new ResizeObserver(measure).observe(notice);
}
