// Finding a string's length, by asking whether one pixel can be seen.

import { count } from "../../format.js";
import { h } from "../../render.js";
import { stopTest } from "../../state/lights.js";
import { light } from "../../state/searches.js";
import { offerToSave } from "./search.js";

// `lit` is the highest pixel known to exist, and `dark` the lowest known not to. `refused` is the lowest that the output
// cannot send, for the reason in `limit`; `isFirmLimit` says that it can send the one before.
const NOTHING_KNOWN = { lit: 0, dark: Infinity, refused: Infinity, limit: "", isFirmLimit: false };
const NO_LIGHT = "Check power and ground, and that data enters at the string’s input end.";
const kind = "large.primary";

/** The config is usually right, so that is tried first. @param {typeof NOTHING_KNOWN} known @param {number} configured */
function nextGuess({ lit, dark, refused, isFirmLimit }, configured) {
  const halfway = Math.ceil((lit + Math.min(dark, refused)) / 2);
  if (dark < Infinity) return halfway;
  const further = lit === 0 ? configured : lit === configured ? lit + 1 : 2 * lit;
  return further < refused ? further : isFirmLimit ? refused - 1 : halfway;
}

/** @param {Target} target @returns {Step} */
export function lengthSearch({ strips: [strip] }) {
  /** @param {typeof NOTHING_KNOWN} known @returns {NextStep} */
  const ask = (known) => async () => {
    if (Math.min(known.dark, known.refused) - known.lit <= 1) return result(known);
    const pixel = nextGuess(known, strip.pixels);
    const lit = { strip: strip.name, pattern: "length", pixel };
    try {
      await light(lit);
    } catch (error) {
      const { limit, most } = error.answer ?? {};
      if (!limit || pixel <= strip.pixels) throw error;
      return ask({ ...known, limit, refused: (most ?? pixel - 1) + 1, isFirmLimit: most !== undefined })();
    }
    const hasNulls = strip.null_end > 0 && pixel > strip.pixels;
    const nulls = hasNulls && ` It leaves ${count(strip.null_end, "null LED")} dark, after pixel ${strip.pixels}.`;
    const picture = h("p", `Pixel ${pixel} is white. Those before it are blue, and every tenth is red.`, nulls);
    const yes = { label: "Yes", next: ask({ ...known, lit: pixel }), kind };
    const no = { label: "No", next: ask({ ...known, dark: pixel }), kind };
    return { body: [h("h3", "Is there a white pixel on this string?"), picture], lit, answers: [[yes, no]] };
  };

  /** @param {typeof NOTHING_KNOWN} known */
  async function result({ lit, dark, limit }) {
    await stopTest();
    if (lit === 0) return { body: [h("h3", "Not even the first pixel lights."), h("p", NO_LIGHT)] };
    // Short of the configured end, the last LEDs that lit are the ones to keep dark. Past it, they were skipped.
    const pixels = lit < strip.pixels ? lit - Math.ceil(strip.null_end / strip.group) : lit;
    const withoutNulls = lit < strip.pixels ? lit : lit + Math.floor(strip.null_end / strip.group);
    const isAtLimit = dark > lit + 1;
    /** @param {number} found @param {number} nulls @returns {NextStep} */
    const offer = (found, nulls) => async () => {
      const words = count(found, "pixel");
      const saving = await offerToSave(
        { strip: strip.name, pixels: found, null_end: nulls },
        words,
        `“${strip.name}” has ${words}`,
      );
      const body = [
        h("h3", `This string has ${isAtLimit ? "at least " : ""}${words}.`),
        nulls > 0 && h("p", `It also ends in ${count(nulls, "null LED")}, kept dark and given no channels.`),
        isAtLimit && h("p.limit", "The search stopped at what the output can send, so the string may be longer."),
        isAtLimit && h("p.limit", limit[0].toUpperCase() + limit.slice(1)),
        saving.body,
      ];
      const noNulls = { label: "It has no null LEDs at its end", next: offer(withoutNulls, 0) };
      return { body, choices: [...saving.choices, nulls > 0 && found !== strip.pixels && noNulls] };
    };
    return (pixels > 0 ? offer(pixels, strip.null_end) : offer(withoutNulls, 0))();
  }

  const body = h(
    "p",
    "A few yes-or-no questions find the last pixel, even if the string is longer than the config says.",
  );
  return { body, choices: [{ label: "Find the length", next: ask(NOTHING_KNOWN), kind }] };
}
