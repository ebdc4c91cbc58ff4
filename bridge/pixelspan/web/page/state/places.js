// @ts-nocheck
// Addresses within the page, and how far down each was scrolled, so that Back and the tabs return to the same place.

const MOST_KEPT = 200;
const places = new Map();

/** `linkTo("config", "strip", name)`. A name may hold any character. */
export const linkTo = (...path) => `#${path.map(encodeURIComponent).join("/")}`;

/** Changes the address without opening a view or adding a step to Back. */
export const replacePath = (...path) => history.replaceState(history.state, "", linkTo(...path));

export function currentPath() {
  try {
    return location.hash.slice(1).split("/").map(decodeURIComponent);
  } catch {
    return []; // a stray % in an address that was typed
  }
}

export const forgetPlace = (view) => places.delete(view);

function keep(key) {
  places.delete(key);
  places.set(key, scrollY);
  if (places.size > MOST_KEPT) places.delete(places.keys().next().value);
}

/** A first visit to an address with a path starts at the top, and the view may then scroll to what the path names. */
export function returnToPlace(view, path, signal) {
  const visit = history.state?.visit ?? Math.random();
  history.replaceState({ ...history.state, visit }, "");
  const wanted = places.get(visit) ?? (path.length ? 0 : (places.get(view) ?? 0));
  scrollTo(0, wanted);

  // A view may still be filling, and too short as yet.
  const growth = new ResizeObserver(() => {
    scrollTo(0, wanted);
    if (scrollY >= wanted - 1) growth.disconnect();
  });
  if (scrollY < wanted - 1) growth.observe(document.body);
  for (const event of ["pointerdown", "wheel", "keydown"]) addEventListener(event, () => growth.disconnect(), { signal });
  signal.addEventListener("abort", () => {
    growth.disconnect();
    keep(visit);
    if (!path.length) keep(view);
  });
}

history.scrollRestoration = "manual";
