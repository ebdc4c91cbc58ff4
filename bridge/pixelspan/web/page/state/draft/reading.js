// @ts-nocheck
// What typed text means. A reading is `{ value, note? }`, or `{ question, answers? }` when the meaning is in doubt.
// The service judges the values; this only makes sure that it is sent the one that was meant.

const DECIMAL = /^[-+]?(\d+[.,]?\d*|[.,]\d+)$/;
const THOUSANDS = /^[-+]?[1-9]\d{0,2}([.,'’\s])\d{3}(\1\d{3})*$/;
const HEX_COLOUR = /^(#[\da-f]*|([\da-f]{2}){3,4})$/i;

const asDecimal = (text) => (DECIMAL.test(text) ? Number(text.replace(",", ".")) : NaN);

function withoutUnit(text, unit) {
  const hasUnit = unit && text.toLowerCase().endsWith(unit.toLowerCase());
  return (hasUnit ? text.slice(0, -unit.length) : text).trim().replace("−", "-");
}

function readNumber(typed, { numbers, most }, unit) {
  const text = withoutUnit(typed, unit);
  const [decimal, grouped] = [asDecimal(text), THOUSANDS.test(text) ? Number(text.replace(/[^-\d]/g, "")) : NaN];
  if (Number.isFinite(grouped)) {
    const read = (value) => ({ value, note: `Read as ${value}` });
    if (numbers === "whole" || Number.isNaN(decimal)) return read(grouped);
    if (most != null && Math.abs(grouped) > most) return read(decimal);
    return { question: "Which do you mean?", answers: [decimal, grouped] };
  }
  if (numbers === "whole" && !Number.isSafeInteger(decimal)) return { question: "Type a whole number." };
  return Number.isFinite(decimal) ? { value: decimal } : { question: `Type a number${unit ? `, in ${unit}` : ""}.` };
}

/** A comma parts the numbers. But in `100, 92,5, 80` the one without a space may be a decimal comma. */
function readNumbers(typed, spec, unit) {
  const text = (unit ? typed.replaceAll(unit, " ") : typed).replace(/[[\]]/g, "");
  const split = (separator) => text.split(separator).filter(Boolean);
  const readings = split(/[\s,;]+/).map((item) => readNumber(item, spec));
  const value = readings.map((reading) => reading.value);
  if (!value.length || value.includes(undefined))
    return { question: `Type ${spec.numbers === "whole" ? "whole " : ""}numbers, with a comma and a space between.` };
  const spaced = split(/,?[\s;]+|,$/).map(asDecimal);
  const isDoubtful = spaced.length > 1 && spaced.length < value.length && !spaced.includes(NaN);
  if (spec.numbers === "any" && isDoubtful) return { question: "Which do you mean?", answers: [spaced, value] };
  const note = readings.some((reading) => reading.note) && `Read as ${value.join(", ")}`;
  return { value: value.length === 1 ? value[0] : value, note };
}

/** A sequence's name may hold spaces and commas, so only its ending parts it from the next. */
const readNames = (text) =>
  text
    .replace(/(\.fseq)"?[\s,]+/gi, "$1\n")
    .split("\n")
    .map((name) => name.replace(/^[\s"]+|[\s"]+$/g, ""))
    .filter(Boolean);

export function readTyped(typed, key, spec, unit) {
  const text = typed.replace(/[\x00-\x1f\x7f]/g, " ").trim();
  if (!text) return { value: undefined };
  if (spec.kind === "unknown") return { question: "Pixelspan has no such key. Empty the box to remove it." };
  if (spec.kind === "secret") return { value: typed };
  if (spec.kind === "number") return readNumber(text, spec, unit);
  if (spec.kind === "names") return { value: readNames(text) };
  if (spec.kind !== "list" || (key.endsWith("color") && HEX_COLOUR.test(text))) return { value: text };
  if (spec.numbers) return readNumbers(text, spec, unit);
  const items = text.split(/[\s,;[\]"]+/).filter(Boolean);
  return { value: key === "days" && items.length === 1 ? items[0] : items };
}
