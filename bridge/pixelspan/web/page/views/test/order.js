// Finding a string's colour order, by asking which colour each byte lights.

import { h } from "../../render.js";
import { stopTest } from "../../state/lights.js";
import { light } from "../../state/searches.js";
import { offerToSave } from "./search.js";

/** @type {Record<string, string>} */
const COLORS = { R: "Red", G: "Green", B: "Blue", W: "White" };
const NO_ORDER =
  "Find the length first, and test one strip at a time. If it is still wrong, check power, ground and the output’s chip.";

/** @param {Target} target @returns {Step} */
export function orderSearch({ names, strips }) {
  const configured = strips[0].order.length;

  /** @param {string} seen @param {number} channels @returns {NextStep} */
  const ask = (seen, channels) => async () => {
    if (seen.length === channels) return result(seen);
    const lit = await light({ ...names, pattern: "order", byte: seen.length + 1, channels });
    const colors = [..."RGBW".slice(0, channels)]
      .filter((letter) => !seen.includes(letter))
      .map((letter) => ({
        label: COLORS[letter],
        next: ask(seen + letter, channels),
        kind: `swatch.${COLORS[letter].toLowerCase()}`,
      }));
    // Three bytes a pixel on a four-byte string, or the reverse, walks the colour along it.
    const mix = { label: "A mix of colours", next: channels === configured ? ask("", channels === 3 ? 4 : 3) : giveUp };
    const trying = channels === configured ? "" : `, now trying ${channels} colours a pixel`;
    const body = [h("h3", "Which colour do you see?"), h("p", `Question ${seen.length + 1} of ${channels}${trying}.`)];
    return { body, lit, answers: [colors, [mix, { label: "None of these", next: giveUp }]] };
  };

  async function giveUp() {
    await stopTest();
    return { body: [h("h3", "No colour order explains that."), h("p", NO_ORDER)] };
  }

  /** @param {string} order */
  async function result(order) {
    await stopTest();
    const what = `“${names.strip ?? names.output}” has the colour order ${order}`;
    const { body, choices } = await offerToSave({ ...names, order }, order, what);
    const wider =
      order.length !== configured && h("p", `Every strip on this output will have ${order.length} colours a pixel.`);
    return { body: [h("h3", `The order is ${order}.`), wider, body], choices };
  }

  const body = h("p", "The string lights in one colour at a time, and you say which you see.");
  return { body, choices: [{ label: "Find the colour order", next: ask("", configured), kind: "large.primary" }] };
}
