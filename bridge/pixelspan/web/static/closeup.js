// One strip, fixture or output on its own, at `#overview/strip/NAME`: its picture, its problems and its output.

import { faultyFirst, propsOn, sizeOf } from "./conditions.js";
import { card, h, keyed, Pager, PROTOCOLS, setText } from "./dom.js";
import { followTrends } from "./plot.js";
import { Preview } from "./preview.js";
import { causesIn, problemList } from "./problems.js";
import { makeFixtureRow, makeOutputRow } from "./rows.js";
import { steadied } from "./steady.js";
import { kept, named, store } from "./store.js";
import { waysFrom } from "./ways.js";

const LISTS = { strip: "strips", fixture: "fixtures", output: "outputs" };

function describeProp(prop) {
  const describe = ([protocol, { universe, channel, offset }]) =>
    `${PROTOCOLS[protocol]} ${protocol === "ddp" ? `offset ${offset}` : `universe ${universe}, channel ${channel}`}`;
  const addresses = Object.entries(prop.inputs).map(describe);
  return sizeOf(prop) + (addresses.length ? `, from ${addresses.join("; ")}` : "");
}

export function closeUpView(signal, kind, name = "") {
  let output = null;
  const list = Object.hasOwn(LISTS, kind) ? LISTS[kind] : "strips";
  const problems = problemList();
  const preview = new Preview(signal);
  const trends = followTrends(() => (output ? [output] : []), steadied(draw), signal);
  const place = kept("close-up");
  if (place.name !== name) Object.assign(place, { name, first: 0 });
  const pager = new Pager(48, draw, place);
  const [addresses, fixtures, outputs] = [h("p.facts"), h("div.fixtures"), h("div.outputs")];
  const title = kind === "output" ? `Output ${name}` : name;
  const main = card(title, waysFrom(kind, name), addresses, pager.element, preview.element, fixtures);
  const outputCard = card("Output", null, outputs);
  const missing = card(title, null, h("p.empty", "The config that runs has nothing of this name."));

  function draw() {
    const { status, rig } = store;
    const item = named(status[list], name);
    output = item && (kind === "output" ? item : named(status.outputs, item.output));
    const props = !item ? [] : kind === "output" ? propsOn(name) : [item];
    const names = new Set(props.map((prop) => prop.name));
    const isConcerned = ({ strips = [] }) => strips.some((each) => names.has(each));
    element.hidden = false;
    main.hidden = outputCard.hidden = !item;
    missing.hidden = Boolean(item);
    problems.show(causesIn(status.problems).filter((cause) => [cause, ...cause.followers].some(isConcerned)));
    const configured = kind !== "output" && named(rig[list], name);
    setText(addresses, configured ? describeProp(configured) : "");
    const shown = pager.page(faultyFirst(props));
    preview.show(shown.filter(({ pixels }) => pixels), { among: props.length });
    keyed(fixtures, shown.filter(({ pixels }) => !pixels), (fixture) => fixture.name, makeFixtureRow);
    keyed(outputs, output ? [trends.withPast(output)] : [], (row) => row.output.name, makeOutputRow);
  }

  const back = h("a.back", { href: "#overview" }, "‹ The whole rig");
  const element = h("div.overview.close-up", { hidden: true }, back, main, missing, problems.element, outputCard);
  return { element, update: steadied(draw) };
}
