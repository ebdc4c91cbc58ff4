// A refusal in full, for the System view, which has no field to mark.

import { explain } from "./api.js";
import { h } from "./dom.js";
import { someOf } from "./lists.js";

const MOST_FAULTS = 5;

export function faultLines(error) {
  const message = explain(error);
  const faults = (error?.faults ?? []).map((fault) => fault.message).filter((fault) => !message.includes(fault));
  return [h("p.fault", message), faults.length > 0 && someOf(faults, MOST_FAULTS, "ul.fault")];
}
