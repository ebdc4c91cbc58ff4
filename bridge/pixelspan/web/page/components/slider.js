// A slider in percent. A phone's own jumps to wherever a finger lands, even one that goes on to scroll the page, so a
// touch is followed here instead: only a drag along the slider moves it, and only by as far as the finger goes.

import { h } from "../render.js";

const LEAST_DRAG = 8;
const TAP_ECHO = 500; // a browser repeats a tap as a click, up to this much later

/** @type {{ x: number, y: number, value: number, isAlong?: boolean }} */
let finger = null;
let ignoredUntil = 0;
/** @type {number} */
let movedTo = null;

/**
 * `onMove` is called on the way, and `onSet` at the end.
 * @param {{ value: number, min?: number, step?: number } & Props} props
 * @param {(value: number) => unknown} onMove @param {(value: number) => unknown} onSet
 */
export function slider({ value, min = 0, step = 1, ...props }, onMove, onSet) {
  /** @param {number} wanted */
  function move(wanted) {
    movedTo = wanted;
    return onMove(wanted);
  }
  function end() {
    const wanted = movedTo;
    movedTo = null;
    return wanted !== null && onSet(wanted);
  }
  /** @param {TouchEvent & { target: HTMLElement }} event */
  function drag({ targetTouches: [touch], target }) {
    const [along, across] = [touch.clientX - finger.x, touch.clientY - finger.y];
    if (Math.max(Math.abs(along), Math.abs(across)) > LEAST_DRAG) finger.isAlong ??= Math.abs(along) > Math.abs(across);
    const wanted = finger.value + ((100 - min) * along) / target.clientWidth;
    return finger.isAlong && move(Math.min(100, Math.max(min, step * Math.round(wanted / step))));
  }
  function lift() {
    ignoredUntil = performance.now() + TAP_ECHO;
    return end();
  }
  return h("input", {
    type: "range",
    min,
    max: 100,
    step,
    value,
    ...props,
    onpointerdown({ pointerType, clientX: x, clientY: y }) {
      ignoredUntil = pointerType === "touch" ? Infinity : 0;
      finger = { x, y, value };
    },
    ontouchmove: drag,
    ontouchend: lift,
    ontouchcancel: lift,
    oninput: ({ target }) => performance.now() > ignoredUntil && move(target.valueAsNumber),
    onchange: () => performance.now() > ignoredUntil && end(),
    onmouseup: end, // a slider that comes back to where it began sends no "change"
  });
}
