// Problems first; then the picture, who sends it, and how the outputs cope.

import { closeUpView } from "./closeup.js";
import { faultyFirst } from "./conditions.js";
import { amps, card, fill, h, keyed, number, Pager, refill, setText } from "./dom.js";
import { followTrends, plot, plotSpan } from "./plot.js";
import { Preview } from "./preview.js";
import { causesIn, problemList } from "./problems.js";
import { inputRow, makeFixtureRow, makeOutputRow, meter, reading, songRow, sourceRow, supplyRow } from "./rows.js";
import { steadied } from "./steady.js";
import { kept, store } from "./store.js";

const STRIPS_ON_A_PAGE = matchMedia("(max-width: 640px)").matches ? 48 : 120;

export function overviewView(signal, kind, name) {
  if (kind) return closeUpView(signal, kind, name);
  let outputsShown = [];
  const pager = (list, size, onTurn = draw) => new Pager(size, onTurn, kept(`overview ${list}`));
  const problems = problemList();
  const [sources, inputs, fixtures, song] = [h("div.list"), h("div.ports"), h("div.fixtures"), h("div.list.multisync")];
  const [totals, supplies, outputs, span] = [h("div.totals"), h("div.supplies"), h("div.outputs"), h("span.facts")];
  const preview = new Preview(signal, { isGrouped: true });
  const trends = followTrends(() => outputsShown, steadied(draw), signal);
  const [stripPager, fixturePager, sourcePager] = [pager("strips", STRIPS_ON_A_PAGE), pager("fixtures", 12), pager("sources", 8)];
  const outputPager = pager("outputs", 6, () => {
    draw();
    trends.refresh().catch(() => {}); // the poll tries again
  });
  const stripCard = card("Strips", stripPager.element, preview.element);
  const fixtureCard = card("Fixtures", fixturePager.element, fixtures);
  const syncCard = card("MultiSync", null, song);

  function draw() {
    const { status } = store;
    element.hidden = false;
    problems.show(causesIn(status.problems));
    syncCard.hidden = !status.multisync;
    refill(song, status.multisync ? [status.multisync] : [], (all) => all.map(songRow));
    preview.show(stripPager.page(faultyFirst(status.strips)), { among: status.strips.length });
    stripCard.hidden = !status.strips.length;
    fixtureCard.hidden = !status.fixtures.length;
    keyed(fixtures, fixturePager.page(faultyFirst(status.fixtures)), ({ name }) => name, makeFixtureRow);
    fill(totals, totalTiles(status, trends.latest));
    refill(sources, sourcePager.page(status.sources), (some) =>
      some.length ? some.map(sourceRow) : h("p.empty", `Nothing is sending ${status.multisync ? "live data " : ""}to this rig.`),
    );
    refill(inputs, Object.entries(status.inputs), (all) => all.map(inputRow));
    refill(supplies, status.supplies, (all) => all.map(supplyRow));
    outputsShown = outputPager.page([...status.outputs].sort((a, b) => (a.state === "ok") - (b.state === "ok")));
    keyed(outputs, outputsShown.map(trends.withPast), ({ output }) => output.name, makeOutputRow);
    setText(span, trends.latest ? `last ${plotSpan(trends.latest)}` : "");
  }

  const element = h(
    "div.overview",
    { hidden: true },
    problems.element,
    syncCard,
    stripCard,
    fixtureCard,
    totals,
    h(
      "div.columns",
      card("Sources", sourcePager.element, sources),
      card(["Outputs ", span], outputPager.element, supplies, outputs),
    ),
    card("Listening", null, inputs),
  );
  return { element, update: steadied(draw) };
}

function totalTiles(status, trends) {
  const sum = (items, key) => items.reduce((total, item) => total + item[key], 0);
  const tile = (title, value, unit, below) => h("div.card.tile", h("h3", title), reading(value, unit), below);
  const share = (title, part, whole, tone) =>
    tile(title, number(part), `of ${number(whole)}`, meter(part / whole, part < whole ? tone : "ok"));
  const [kind, props] = status.strips.length ? ["Strips", status.strips] : ["Fixtures", status.fixtures];
  const fed = props.filter(({ state, silent_for: silence }) => state === "live" && !silence);
  return [
    share(`${kind} with data`, fed.length, props.length, "warning"),
    share("Outputs ok", status.outputs.filter(({ state }) => state === "ok").length, status.outputs.length, "error"),
    tile("Input", number(sum(Object.values(status.inputs), "rate")), "packets/s", plot(trends?.packet_rate)),
    tile("Estimated current", amps(sum(status.outputs, "amps")), "A", plot(trends?.amps, { tone: "current" })),
  ];
}
