// A refusal in full, for the System view, which has no field to mark.

import { explain } from "./api.js";
import { h, number } from "./dom.js";

const MOST_FAULTS = 5;

export function faultLines(error) {
  const message = explain(error);
  const faults = (error?.faults ?? []).map((fault) => fault.message).filter((fault) => !message.includes(fault));
  const more = faults.length - MOST_FAULTS;
  const shown = [...faults.slice(0, MOST_FAULTS), ...(more > 0 ? [`and ${number(more)} more`] : [])];
  return [h("p.fault", message), shown.length > 0 && h("ul.fault", shown.map((fault) => h("li", fault)))];
}
