// @ts-nocheck
// The config's values as the form holds them. They are never changed in place, so keeping an old one is free.

export const isTable = (value) => value != null && Object.getPrototypeOf(value) === Object.prototype;
export const keysOf = (...tables) => [...new Set(tables.flatMap(Object.keys))];
const own = (table, key) => (isTable(table) && Object.hasOwn(table, key) ? table[key] : undefined);
export const valueAt = (table, path) => path.reduce(own, table);

export const asText = (value) =>
  Array.isArray(value) ? value.join(", ") : isTable(value) ? JSON.stringify(value) : String(value ?? "");

export function same(one, other) {
  if (one === other) return true;
  if (Array.isArray(one) && Array.isArray(other))
    return one.length === other.length && one.every((item, place) => same(item, other[place]));
  return isTable(one) && isTable(other) && keysOf(one, other).every((key) => same(one[key], other[key]));
}

/** A copy of `table` with `value` at `path`, or with nothing there if it is undefined. */
export function withValue(table, [key, ...deeper], value) {
  const copy = { ...table, [key]: deeper.length ? withValue(table?.[key], deeper, value) : value };
  if (copy[key] === undefined) delete copy[key];
  return copy;
}

/** `[path, old value, new value]` for each key that differs. */
export function* differences(before, after, path = []) {
  if (before === after) return;
  for (const key of keysOf(before, after)) {
    const [old, now] = [own(before, key), own(after, key)];
    if (isTable(old) && isTable(now)) yield* differences(old, now, [...path, key]);
    else if (!same(old, now)) yield [[...path, key], old, now];
  }
}
