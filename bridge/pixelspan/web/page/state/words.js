// @ts-nocheck
// How typed words find a name, alike in every box that finds.

/** "Bäume_07" gives "baume" and "7". */
export function wordsOf(text) {
  const plain = text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  return (plain.match(/\d+|[^\d\s\p{P}]+/gu) ?? []).map((word) => word.replace(/^0+(?=\d)/, ""));
}

/** How well a typed word fits the best of `words`. A number is never found inside another: 23 is not in 123. */
function fit(typed, words) {
  if (words.includes(typed)) return 4;
  if (words.some((word) => word.startsWith(typed))) return 2;
  return /\D/.test(typed) && words.join("").includes(typed) ? 1 : 0;
}

/** Zero unless every typed word fits. A `kind` counts for little, so that "output 3" and "strip roof" work. */
export function score(typed, words, kind = "") {
  let total = typed.join(" ") === words.join(" ") ? 4 : 0;
  for (const word of typed) {
    const points = fit(word, words) || (word.length > 2 && kind.startsWith(word) ? 1 : 0);
    if (!points) return 0;
    total += points;
  }
  return total;
}

/** The items whose names fit `text`, the best first. Text with no word in it, such as "#", is sought as it is. */
export function bestFirst(items, text, nameOf) {
  const typed = wordsOf(text);
  if (!typed.length) return items.filter((item) => nameOf(item).includes(text.trim()));
  return items
    .map((item) => [score(typed, wordsOf(nameOf(item))), item])
    .filter(([points]) => points)
    .sort(([a], [b]) => b - a)
    .map(([, item]) => item);
}
