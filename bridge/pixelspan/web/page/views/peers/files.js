// Sequences and updates for all Pis.

import { button, card, fileButton, paged } from "../../components/controls.js";
import { listed } from "../../format.js";
import { h } from "../../render.js";
import { complain, read } from "../../state/api.js";
import { uploadAll } from "../../state/library.js";
import { nameOf, sendSequence } from "../../state/peers/peers.js";
import { updateAll } from "../../state/peers/rollout.js";
import { catchUp, watch } from "../../state/status.js";
import { once, store } from "../../state/store.js";
import { uploadRow } from "../sequences.js";

/** @typedef {import("../../state/peers/peers.js").Pi} Pi */

/** @param {import("../../state/peers/peers.js").Yard} yard */
export function sequencesCard({ members, missing_songs: missing }) {
  const [shown, pager] = paged("missing songs", missing, 10);
  /** @param {Json[]} songs */
  async function send(songs) {
    const holderOf = (/** @type {Json} */ song) => members.find(({ id }) => id === song.holder);
    for (const song of songs) await sendSequence(song.name, holderOf(song), song.lacking);
    await catchUp();
  }
  /** @param {string} label @param {Json[]} songs */
  const sender = (label, songs) =>
    button(label, () => once("send", () => send(songs).catch(complain)), { isOff: store.busy.has("send") });
  const rows = shown.map((song) =>
    h(
      "div.item.sequence",
      { key: song.name },
      h("div", h("p.name", song.name), h("p.trouble.warning", `Not on ${listed(song.lacking.map(nameOf), 3)}.`)),
      sender("Send it", [song]),
    ),
  );
  const upload = (/** @type {File[]} */ files) => uploadAll(files, (name) => sendSequence(name));
  return card(
    "Sequences",
    null,
    h("div.list", rows, !rows.length && h("p.hint", "The Pis that answer all have the same sequences.")),
    pager,
    h("div.list.uploads", store.uploads.map(uploadRow)),
    h(
      "div.row",
      missing.length > 1 && sender("Send them all", missing),
      fileButton("Upload to all Pis…", upload, { multiple: true }),
    ),
  );
}

/** @param {Pi[]} members */
export function updateCard(members) {
  const reading = watch("packaged", "once", 600000, async () => (await read("api/system")).packaged);
  const choose = (/** @type {File[]} */ [file]) => once("rollout", () => updateAll(file, members));
  const lines = store.rollout?.map(({ name, words, hasFailed }) =>
    h("div.item", h("p.name", name), h(hasFailed ? "p.fault" : "p.facts", words)),
  );
  const body = [
    h("p.hint", "One Pi at a time, and this one last. It stops at the first that fails."),
    h("div.row", fileButton("Update all Pis…", choose, { isOff: store.busy.has("rollout") })),
    h("div.list", { id: "rollout", role: "status" }, lines),
  ];
  return [reading, store.answers.packaged && card("Update", null, body)];
}
