// Numbers and lists as words.

/** @type {Record<string, string>} */
export const PROTOCOLS = { sacn: "sACN", artnet: "Art-Net", ddp: "DDP" };

/** @param {number} value */
export const number = (value, digits = 0) =>
  value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
/** @param {number} value */
export const amps = (value) => number(value, value < 1 ? 2 : value < 100 ? 1 : 0);
/** @param {number} value @param {string} noun */
export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;
/** @param {{ name: string }} file */
export const isMap = ({ name }) => /\.(csv|json|xmodel)$/i.test(name);
/** "2 sequences and 1 map" @param {string[]} names Of files in the library. */
export function countFiles(names) {
  const maps = names.filter((name) => isMap({ name })).length;
  const sequences = names.length - maps;
  return [sequences && count(sequences, "sequence"), maps && count(maps, "map")].filter(Boolean).join(" and ");
}
/** @param {...unknown} facts */
export const joined = (...facts) => facts.filter(Boolean).join(" · ");
/** @param {number} seconds */
export const minutes = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
/** @param {{ name?: string }[]} items */
export const namesOf = (items) => items.map(({ name }) => name);

/** "a, b and 3 more" @param {string[]} names @param {number} most */
export function listed(names, most) {
  const shown = names.length > most + 1 ? [...names.slice(0, most), `${number(names.length - most)} more`] : names;
  return [shown.slice(0, -1).join(", "), shown.at(-1)].filter(Boolean).join(" and ");
}

/** @param {number} bytes */
export function size(bytes) {
  const power = Math.min(3, Math.max(1, Math.floor(Math.log2(bytes || 1) / 10)));
  const value = bytes / 1024 ** power;
  return `${number(value, value < 10 ? 1 : 0)} ${["kB", "MB", "GB"][power - 1]}`;
}
