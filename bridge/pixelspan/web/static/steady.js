// Holds a redraw back while a finger is down, so that what it lifts from is what it pressed.

const LONGEST_HOLD = 1000;
const waiting = new Set();
let timer = null;

function release() {
  clearTimeout(timer);
  timer = null;
  const draws = [...waiting];
  waiting.clear();
  draws.forEach((draw) => draw());
}

function holdFor(milliseconds) {
  clearTimeout(timer);
  timer = setTimeout(release, milliseconds);
}

addEventListener("pointerdown", () => holdFor(LONGEST_HOLD), true);
addEventListener("pointerup", () => holdFor(100), true); // the click comes after it
addEventListener("pointercancel", release, true);
addEventListener("hashchange", () => (waiting.clear(), release()), true);

export const steadied = (draw) => () => (timer === null ? draw() : waiting.add(draw));
