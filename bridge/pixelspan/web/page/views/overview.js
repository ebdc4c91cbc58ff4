// Problems first; then the picture, who sends it, and how the outputs cope. `#overview/strip/NAME` shows one strip,
// fixture or output on its own.

import { card, paged } from "../components/controls.js";
import { plot, plotSpan, watchTrends } from "../components/plot.js";
import { preview } from "../components/preview.js";
import { problemList } from "../components/problems.js";
import * as rows from "../components/rows.js";
import { shapesCard, shapesWith } from "../components/shapes.js";
import { amps, namesOf, number, PROTOCOLS } from "../format.js";
import { h } from "../render.js";
import { faultyFirst, propsOn, sizeOf } from "../state/conditions.js";
import { causesIn } from "../state/status.js";
import { cached, named, store } from "../state/store.js";

const STRIPS_ON_A_PAGE = matchMedia("(max-width: 640px)").matches ? 48 : 120;
const sorted = cached(faultyFirst);

/** @param {string} [kind] */
export function overviewView(kind, name = "") {
  if (kind) return closeUp(kind, name);
  const { status } = store;
  const { trends } = store.answers;
  const [strips, stripPager] = paged("strips", sorted(status.strips), STRIPS_ON_A_PAGE);
  const [fixtures, fixturePager] = paged("fixtures", sorted(status.fixtures), 12);
  const [sources, sourcePager] = paged("sources", status.sources, 8);
  const failedFirst = [...status.outputs].sort((a, b) => Number(a.state === "ok") - Number(b.state === "ok"));
  const [outputs, outputPager] = paged("outputs", failedFirst, 6);
  const nothing = `Nothing is sending ${status.multisync ? "live data " : ""}to this rig.`;
  const arrives = Object.values(status.inputs).some((input) => input.rate > 1);
  const silence = h("p.empty", arrives ? "Packets arrive, but none that a strip or fixture takes." : nothing);
  const outputCard = card(
    ["Outputs ", trends && h("span.facts", `last ${plotSpan(trends)}`)],
    outputPager,
    h("div.supplies", status.supplies.map(rows.supplyRow)),
    h("div.outputs", outputs.map(rows.outputRow), watchTrends(outputs)),
  );
  return h(
    "div.overview",
    problemList(causesIn(status)),
    status.multisync && card("MultiSync", null, h("div.list.multisync", rows.songRow(status.multisync))),
    shapesCard(store.rig.shapes),
    strips.length > 0 && card("Strips", stripPager, preview(strips, { among: status.strips.length, isGrouped: true })),
    fixtures.length > 0 && card("Fixtures", fixturePager, h("div.fixtures", fixtures.map(rows.fixtureRow))),
    totals(status, trends),
    h(
      "div.columns",
      card("Sources", sourcePager, h("div.list", sources.map(rows.sourceRow), !sources.length && silence)),
      outputCard,
    ),
    card("Listening", null, h("div.ports", Object.entries(status.inputs).map(rows.inputRow))),
    h("a.back", { href: "#events" }, "What happened earlier ›"),
  );
}

/** @param {Json[]} items @param {string} key */
const sum = (items, key) => items.reduce((total, item) => total + item[key], 0);
/** @type {(title: string, value: string, unit: string, below: View) => View} */
const tile = (title, value, unit, below) => h("div.card.tile", h("h3", title), rows.reading(value, unit), below);
/** @type {(title: string, part: Json[], whole: Json[], tone: string) => View} */
const share = (title, { length: part }, { length: whole }, tone) =>
  tile(title, number(part), `of ${number(whole)}`, rows.meter(part / whole, part < whole ? tone : "ok"));

/** @param {Status} status @param {Json} trends */
function totals({ strips, fixtures, outputs, inputs }, trends) {
  const props = strips.length ? strips : fixtures;
  const fed = props.filter(({ state, silent_for: silence }) => state === "live" && !silence);
  const working = outputs.filter(({ state }) => state === "ok");
  return h(
    "div.totals",
    share(`${strips.length ? "Strips" : "Fixtures"} with data`, fed, props, "warning"),
    share("Outputs ok", working, outputs, "error"),
    tile("Input", number(sum(Object.values(inputs), "rate")), "packets/s", plot(trends?.packet_rate)),
    tile("Estimated current", amps(sum(outputs, "amps")), "A", plot(trends?.amps, { tone: "current" })),
  );
}

/** @param {Json} prop Of the rig. */
function describeProp(prop) {
  const addresses = Object.entries(prop.inputs).map(([protocol, { universe, channel, offset }]) =>
    protocol === "ddp" ? `DDP offset ${offset}` : `${PROTOCOLS[protocol]} universe ${universe}, channel ${channel}`,
  );
  return (
    sizeOf(prop) +
    (prop.on_grid ? ` of grid “${prop.on_grid}”` : "") +
    (addresses.length ? `, from ${addresses.join("; ")}` : "")
  );
}

/** @param {string} kind @param {string} name */
function closeUp(kind, name) {
  const { status } = store;
  const list = kind === "fixture" ? "fixtures" : "strips";
  const item = kind === "output" ? named(status.outputs, name) : named(status[list], name);
  const title = kind === "output" ? `Output ${name}` : name;
  const back = h("a.back", { href: "#overview" }, "‹ The whole rig");
  if (!item)
    return h("div.overview", back, card(title, null, h("p.empty", "The config that runs has nothing of this name.")));
  const output = named(status.outputs, kind === "output" ? name : item.output);
  const props = kind === "output" ? propsOn(name) : [item];
  const names = new Set(namesOf(props));
  const isConcerned = (/** @type {Problem} */ { strips = [] }) => strips.some((each) => names.has(each));
  const configured = kind !== "output" && named(store.rig[list], name);
  const [shown, pager] = paged(`${kind} ${name}`, faultyFirst(props), 48);
  const [strips, fixtures] = [shown.filter(({ pixels }) => pixels), shown.filter(({ pixels }) => !pixels)];
  const body = [preview(strips, { among: props.length }), h("div.fixtures", fixtures.map(rows.fixtureRow))];
  return h(
    "div.overview.close-up",
    back,
    card(title, rows.waysFrom(kind, name), configured && h("p.facts", describeProp(configured)), pager, body),
    shapesCard(shapesWith(props.filter(({ pixels }) => pixels))),
    problemList(causesIn(status).filter((cause) => [cause, ...cause.followers].some(isConcerned))),
    card("Output", null, h("div.outputs", rows.outputRow(output), watchTrends([output]))),
  );
}
