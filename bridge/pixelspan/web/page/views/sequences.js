// The library: list, upload, try and delete. Below it are the looks, and the week that the schedule makes of them.

import { button, card, fileButton, paged, progress, takesDrops } from "../components/controls.js";
import { count, isMap, joined, minutes, number, size } from "../format.js";
import { h } from "../render.js";
import { complain } from "../state/api.js";
import { deleteSequence, endUpload, missingFrom, readLibrary, uploadAll, usesOf } from "../state/library.js";
import { isTesting, startTest, stopTest } from "../state/lights.js";
import { uploadMaps } from "../state/maps.js";
import { configVersion } from "../state/messages.js";
import { watch } from "../state/status.js";
import { store } from "../state/store.js";
import { looksCard } from "./looks/looks.js";
import { weekCard } from "./looks/week.js";
import { mapsCard } from "./maps.js";

const NO_SEQUENCES = "No sequences yet. Upload .fseq files here, or send them from xLights with FPP Connect.";

export function sequencesView() {
  /** @type {Library} */
  const library = store.answers.library;
  const {
    sequences = [],
    room_bytes: room,
    kept_bytes: kept,
    playback_file: played,
  } = library ?? /** @type {Json} */ ({});
  const [shown, pager] = paged("sequences", sequences, 50);
  const facts =
    library &&
    joined(count(sequences.length, "sequence"), `room for ${size(room)}`, kept && `${size(kept)} kept for Undo`);
  const beside = `${played?.name} is played from beside the config. An upload of that name takes its place.`;
  const rows = library ? [missingFrom(library).map(missingRow), shown.map((each) => sequenceRow(each, library))] : [];
  const body = [
    h("p.facts", facts),
    played && !played.in_library && h("p.hint", beside),
    h("div.list.uploads", store.uploads.map(uploadRow)),
    h("div.list", rows, library && !sequences.length && h("p.empty", NO_SEQUENCES)),
    pager,
    watch("library", configVersion(), 3000, readLibrary),
  ];
  const upload = fileButton("Upload", uploadFiles, { kind: "primary", multiple: true });
  const cards = [card("Sequences", upload, body), store.status && [looksCard(library), weekCard()], mapsCard()];
  return h("div.library", takesDrops(uploadFiles), cards);
}

/** @param {File[]} files */
function uploadFiles(files) {
  const [maps, sequences] = [files.filter(isMap), files.filter((file) => !isMap(file))];
  return Promise.all([maps.length && uploadMaps(maps), sequences.length && uploadAll(sequences)]);
}

/** @param {string} name */
const missingRow = (name) =>
  h("div.item.missing", h("p.name", name), h("p.fault", "In the playlist, but not in the library. Upload it."));

/** @param {Json} sequence @param {Library} library */
function sequenceRow({ name, bytes, frames, step_ms: step, error }, library) {
  const isTried = isTesting({ sequence: name });
  const timing = !error && `${minutes(Math.ceil((frames * step) / 1000))} · ${number(1000 / step)} fps`;
  const facts = h("p.facts", joined(timing, size(bytes), ...usesOf(name, library)));
  const play = () => (isTried ? stopTest() : startTest({ sequence: name }).catch(complain));
  return h(
    "div.item.sequence",
    { key: name },
    h("div", h("p.name", name), facts, h("p.fault", error ?? (isTried && store.test.warning))),
    !error && button(isTried ? "Stop" : "Try", play, { kind: isTried ? "primary" : "", "aria-disabled": store.stale }),
    button("Delete", () => deleteSequence(name, library)),
  );
}

/** @param {Upload} upload */
export function uploadRow(upload) {
  const { id, file, share, fault } = upload;
  const sent = share < 1 ? `${Math.floor(share * 100)} % of ${size(file.size)}` : "Checking…";
  const words = store.restart
    ? "Waiting for the restart. It is then sent again."
    : share === undefined
      ? "Waiting"
      : sent;
  const state = fault
    ? h("p.fault", { role: "alert" }, fault)
    : [h("p.facts", words), progress(`Upload of ${file.name}`, share ?? 0)];
  const end = button(fault ? "Dismiss" : "Cancel", () => endUpload(upload), { isOff: !fault && share === 1 });
  return h("div.item.sequence", { key: id }, h("div", h("p.name", file.name), state), end);
}
