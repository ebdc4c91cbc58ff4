// Finding a string's length, by asking whether one pixel can be seen.

import { count, h } from "./dom.js";
import { offerToSave } from "./offer.js";
import { stopTest } from "./pattern.js";

// `lit` is the highest pixel known to exist, and `dark` the lowest known not to. `refused` is the lowest that the output
// cannot send, for the reason in `limit`; `isFirmLimit` says that it can send the one before.
const NOTHING_KNOWN = { lit: 0, dark: Infinity, refused: Infinity, limit: null, isFirmLimit: false };

/** The config is usually right, so the search tries that first, and only then doubles and halves. */
function nextGuess({ lit, dark, refused, isFirmLimit }, configured) {
  const halfway = Math.ceil((lit + Math.min(dark, refused)) / 2);
  if (dark < Infinity) return halfway;
  const further = lit === 0 ? configured : lit === configured ? lit + 1 : 2 * lit;
  return further < refused ? further : isFirmLimit ? refused - 1 : halfway;
}

/** The first step of a search. */
export function lengthSearch({ strips: [strip] }) {
  const ask = (known) => async (search) => {
    if (Math.min(known.dark, known.refused) - known.lit <= 1) return result(search, known);
    const pixel = nextGuess(known, strip.pixels);
    try {
      await search.light({ strip: strip.name, pattern: "length", pixel });
    } catch (error) {
      const { limit, most } = error.answer ?? {};
      if (!limit || pixel <= strip.pixels) throw error;
      return ask({ ...known, limit, refused: (most ?? pixel - 1) + 1, isFirmLimit: most !== undefined })(search);
    }
    const nulls = strip.null_end > 0 && pixel > strip.pixels;
    return [
      h("h3", "Is there a white pixel on this string?"),
      h(
        "p",
        `Pixel ${pixel} is white. Those before it are blue, and every tenth is red.`,
        nulls && ` It leaves ${count(strip.null_end, "null LED")} dark, after pixel ${strip.pixels}.`,
      ),
      h(
        "div.swatches",
        search.button("Yes", ask({ ...known, lit: pixel }), "primary"),
        search.button("No", ask({ ...known, dark: pixel }), "primary"),
      ),
      search.repeatButton("Light it again", "link"),
    ];
  };

  async function result(search, { lit, dark, limit }) {
    await stopTest();
    if (lit === 0) {
      return [
        h("h3", "Not even the first pixel lights."),
        h("p", "Check power and ground, and that data enters at the string’s input end."),
      ];
    }
    // Short of the configured end, the last LEDs that lit are the ones to keep dark. Past it, they were skipped.
    const nullPixels = Math.ceil(strip.null_end / strip.group);
    const pixels = lit < strip.pixels ? lit - nullPixels : lit;
    const withoutNulls = lit < strip.pixels ? lit : lit + Math.floor(strip.null_end / strip.group);
    const isAtLimit = dark > lit + 1;
    const save = (found, nullEnd) => async (search) => [
      h("h3", `This string has ${isAtLimit ? "at least " : ""}${count(found, "pixel")}.`),
      nullEnd > 0 && h("p", `It also ends in ${count(nullEnd, "null LED")}, kept dark and given no channels.`),
      isAtLimit && h("p.limit", "The search stopped at what the output can send, so the string may be longer."),
      isAtLimit && h("p.limit", limit[0].toUpperCase() + limit.slice(1)),
      await offerToSave(search, { strip: strip.name, pixels: found, null_end: nullEnd }, count(found, "pixel")),
      nullEnd > 0 && found !== strip.pixels && search.button("It has no null LEDs at its end", save(withoutNulls, 0)),
    ];
    return (pixels > 0 ? save(pixels, strip.null_end) : save(withoutNulls, 0))(search);
  }

  return async (search) => [
    h("p", "A few yes-or-no questions find the last pixel, even if the string is longer than the config says."),
    search.button("Find the length", ask(NOTHING_KNOWN), "primary"),
  ];
}
