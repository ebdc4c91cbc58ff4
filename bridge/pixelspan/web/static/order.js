// Finding a string's colour order, by asking which colour each byte lights.

import { h } from "./dom.js";
import { offerToSave } from "./offer.js";
import { stopTest } from "./pattern.js";

const COLOR_NAMES = { R: "Red", G: "Green", B: "Blue", W: "White" };

/** The first step of a search. */
export function orderSearch({ names, strips }) {
  const configured = strips[0].order.length;

  const ask = (seen, channels) => async (search) => {
    if (seen.length === channels) return result(search, seen);
    await search.light({ ...names, pattern: "order", byte: seen.length + 1, channels });
    const left = [..."RGBW".slice(0, channels)].filter((letter) => !seen.includes(letter));
    const answer = (letter) =>
      search.button(COLOR_NAMES[letter], ask(seen + letter, channels), `swatch.${COLOR_NAMES[letter].toLowerCase()}`);
    // Three bytes a pixel on a four-byte string, or the reverse, walks the colour along it.
    const mixed = channels === configured ? ask("", channels === 3 ? 4 : 3) : giveUp;
    const trying = channels === configured ? "" : `, now trying ${channels} colours a pixel`;
    return [
      h("h3", "Which colour do you see?"),
      h("p", `Question ${seen.length + 1} of ${channels}${trying}.`),
      h("div.swatches", left.map(answer)),
      h("div.swatches", search.button("A mix of colours", mixed), search.button("None of these", giveUp)),
      search.repeatButton("Light it again", "link"),
    ];
  };

  async function giveUp() {
    await stopTest();
    return [
      h("h3", "No colour order explains that."),
      h("p", "Check power, ground and the output’s chip, and test one strip at a time."),
    ];
  }

  async function result(search, order) {
    await stopTest();
    return [
      h("h3", `The order is ${order}.`),
      order.length !== configured && h("p", `Every strip on this output will have ${order.length} colours a pixel.`),
      await offerToSave(search, { ...names, order }, order),
    ];
  }

  return async (search) => [
    h("p", "The string lights in one colour at a time, and you say which you see."),
    search.button("Find the colour order", ask("", configured), "primary"),
  ];
}
