// The frame around the views. A view is `(signal, ...path) => ({ element, update?(status) })`: `signal` aborts when it
// is left, and `update` is called at every change of the store. `#test/strip/Roof%20left` gives the Test view the path
// "strip", "Roof left"; `linkTo` makes such addresses.

import { channelsView } from "./channels.js";
import { testView } from "./commission.js";
import { configView } from "./config.js";
import { count, fill, setPill, setText } from "./dom.js";
import "./edited.js";
import "./finder.js";
import "./master.js";
import { overviewView } from "./overview.js";
import { showTest } from "./pattern.js";
import { currentPath, forgetPlace, returnToPlace } from "./places.js";
import { causesIn } from "./problems.js";
import { sequencesView } from "./sequences.js";
import { follow, store, subscribe } from "./store.js";
import { systemView } from "./system.js";

const VIEWS = {
  overview: overviewView,
  channels: channelsView,
  test: testView,
  sequences: sequencesView,
  config: configView,
  system: systemView,
};
const health = document.getElementById("health");
const main = document.querySelector("main");
let view, leaving;

function openView() {
  const [name, ...path] = currentPath();
  const chosen = Object.hasOwn(VIEWS, name) ? name : "overview";
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${chosen}` ? "page" : null;
  leaving?.abort();
  leaving = new AbortController();
  view = VIEWS[chosen](leaving.signal, ...path);
  const wasInView = main.contains(document.activeElement);
  fill(main, view.element);
  if (wasInView) main.focus({ preventScroll: true });
  if (store.status) view.update?.(store.status);
  returnToPlace(chosen, path, leaving.signal);
}

const showHealth = (words, tone) => setPill(health, { words, tone });

function duration(seconds) {
  const [days, hours, minutes] = [seconds / 86400, (seconds / 3600) % 24, (seconds / 60) % 60].map(Math.floor);
  return days ? `${days} d ${hours} h` : hours ? `${hours} h ${minutes} min` : `${minutes} min`;
}

function showStatus(status) {
  const causes = causesIn(status.problems);
  const serious = causes.filter((cause) => cause.worst !== "info");
  const worst = serious.some((cause) => cause.worst === "error") ? "error" : "warning";
  if (serious.length) showHealth(count(serious.length, "problem"), worst);
  else if (causes.length) showHealth(count(causes.length, "note"), "info");
  else showHealth("No problems", "ok");
  document.title = `${serious.length ? `(${serious.length}) ` : ""}${status.name} · Pixelspan`;
  setText(document.getElementById("name"), status.name);
  setText(document.getElementById("about"), `Pixelspan ${status.version} · up ${duration(status.uptime)}`);
}

subscribe(({ status, stale, test }) => {
  document.body.classList.toggle("offline", stale);
  document.getElementById("offline").hidden = !stale;
  if (stale) showHealth("Offline", "error");
  else if (status) showStatus(status);
  showTest(test);
  if (status) view.update?.(status);
});
addEventListener("hashchange", openView);
health.addEventListener("click", () => {
  forgetPlace("overview"); // the problems are at the top
  if (["", "#overview"].includes(location.hash)) scrollTo(0, 0);
});
openView();
follow();
