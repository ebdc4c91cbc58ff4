// The library of sequences. Uploads go one at a time, and go on while another view is open.

import { count, listed, namesOf, size } from "../format.js";
import { Cancelled, change, complain, explain, isLost, Refused, read, upload } from "./api.js";
import { showDone } from "./changing.js";
import { ask, sleep, toast } from "./messages.js";
import { catchUp } from "./status.js";
import { redraw, store, update } from "./store.js";

/** @param {string} name */
const routeOf = (name) => `api/sequences/${encodeURIComponent(name)}`;
/** A Mac spells accents in its own way. @param {string} name @param {string} [other] */
const isSame = (name, other) => name.normalize() === other?.normalize();
let queue = Promise.resolve();
let uploadsMade = 0;

/** @returns {Promise<Library>} */
export async function readLibrary() {
  const [list, library] = await Promise.all([read("api/sequences"), read("api/library")]);
  return { ...list, ...library };
}

/** What the show uses a sequence for. @param {string} name @param {Library} library */
export function usesOf(name, { playlist, playback_file: file }) {
  const [multisync, strips] = [store.status?.multisync, store.status?.strips ?? []];
  const looping = strips.some(({ input, state }) => input === "fseq" && state !== "test") ? ", which is playing" : "";
  const isSong = multisync?.state === "playing" && isSame(name, multisync.song);
  const looks = (store.rig?.looks ?? []).filter((look) => look.playlist.some((each) => isSame(name, each)));
  return [
    (isSong || isSame(name, store.test?.sequence)) && "playing now",
    playlist.some((each) => isSame(name, each)) && `in the playlist${looping}`,
    !playlist.length && file?.in_library && isSame(name, file.name) && `the playback file${looping}`,
    looks.length > 0 && `in the look${looks.length > 1 ? "s" : ""} ${listed(namesOf(looks), 2)}`,
  ].filter(Boolean);
}

/** The names in a playlist that the library lacks. @param {Library} library */
export function missingFrom({ playlist, sequences }) {
  const present = new Set(sequences.map(({ name }) => name.normalize()));
  return [...new Set(playlist)].filter((name) => !present.has(name.normalize()));
}

/** @param {string} name @param {Library} library */
export async function deleteSequence(name, library) {
  const uses = usesOf(name, library);
  const risks = [
    uses.length > 0 && `It is ${uses.join(" and ")}. The show will go on without it.`,
    !library.room_bytes && "The card is full, so this cannot be undone.",
  ];
  if (!(await ask(`Delete ${name} from the controller?`, risks, { yes: "Delete" }))) return;
  try {
    await showDone(`Deleted ${name}.`, await change("DELETE", routeOf(name)), { takeFocus: true, libraryChanges: 1 });
  } catch (error) {
    complain(error);
  }
}

/** The service says the same, but a browser shows its answer only after sending the whole file. @param {File} file */
export async function checkRoom(file, isSequence = false) {
  const { room_bytes: room, max_bytes: most } = await read("api/library");
  const faults = [
    isSequence && !/\.fseq$/i.test(file.name) && "This is not an .fseq file. xLights saves one with each sequence.",
    isSequence && file.size > most && `It has ${size(file.size)}, and the limit is ${size(most)}.`,
    file.size > room && `It has ${size(file.size)}, and the card has room for ${size(room)}.`,
  ];
  if (faults.some(Boolean)) throw new Refused({ error: faults.find(Boolean) });
}

/** Those that are to be sent, once the owner has seen which would replace a sequence. @param {File[]} files */
async function askBeforeReplacing(files) {
  const { sequences, playback_file: played, max_kept_bytes: most } = await readLibrary();
  const present = new Set([...sequences, played].filter(Boolean).map(({ name }) => name.normalize()));
  const names = namesOf(files).filter((name) => present.has(name.normalize()));
  if (!names.length) return files;
  const body = [
    names,
    "A sequence that is playing goes on to its end first.",
    `Undo brings the old ones back. The newest ${size(most)} of them are kept, while the card has room.`,
  ];
  const answers = { ...(names.length < files.length && { skip: "Skip them" }), replace: "Replace" };
  const answer = await ask(`Replace ${count(names.length, "sequence")}?`, body, answers);
  return { replace: files, skip: files.filter(({ name }) => !names.includes(name)) }[answer] ?? [];
}

export const unfinishedUploads = () => store.uploads.filter(({ fault }) => !fault);

/** @param {Upload} ended */
export function endUpload(ended) {
  ended.cancelling.abort();
  update({ uploads: store.uploads.filter((other) => other !== ended) });
}

/** @typedef {(name: string) => Promise<unknown>} PassOn Runs after a sequence has changed, also by an Undo. */

/** Earlier refusals go, since this is the next try. @param {File[]} chosen @param {PassOn} [passOn] */
export async function uploadAll(chosen, passOn) {
  const files = (await askBeforeReplacing(chosen).catch(complain)) || [];
  const batch = files.map((file) => ({ id: ++uploadsMade, file, cancelling: new AbortController() }));
  update({ uploads: [...unfinishedUploads(), ...batch] });
  queue = queue.then(() => sendBatch(batch, passOn));
}

/** One Undo takes back all that the batch replaced. @param {Upload[]} batch @param {PassOn} [passOn] */
async function sendBatch(batch, passOn) {
  /** @type {string[]} */
  const replaced = [];
  const afterUndo = passOn && (() => Promise.all(replaced.map(passOn)).catch(complain));
  let undo = null;
  for (const each of batch) {
    try {
      const answer = await send(each);
      if (answer.undo) {
        replaced.push(each.file.name);
        undo ??= answer.undo;
        await showDone(
          `Replaced ${listed(replaced, 1)}.`,
          { ...answer, undo },
          { libraryChanges: replaced.length, afterUndo },
        );
      } else await catchUp().then(() => toast(`${each.file.name} is in the library.`));
      await passOn?.(each.file.name);
      endUpload(each);
    } catch (error) {
      each.fault = explain(error);
      redraw();
      if (error instanceof Cancelled) for (const rest of batch.slice(batch.indexOf(each) + 1)) endUpload(rest);
    }
  }
}

/** One that a restart cuts off is sent again. @param {Upload} each @returns {Promise<Changed>} */
async function send(each) {
  const { file, cancelling } = each;
  while (store.restart && !cancelling.signal.aborted) await sleep(200);
  cancelling.signal.throwIfAborted();
  try {
    await checkRoom(file, true);
    return await upload(routeOf(file.name), file, cancelling.signal, (share) => {
      each.share = share;
      redraw();
    });
  } catch (error) {
    if (!store.restart || !isLost(error)) throw error;
    each.share = undefined;
    return send(each);
  }
}

addEventListener("beforeunload", (event) => (unfinishedUploads().length || store.transfer) && event.preventDefault());
