// The library: list, upload, try and delete. Uploads belong to the page, so they go on while another view is open.

import { Cancelled, Refused, change, complain, explain, poll, read, upload } from "./api.js";
import { ask, askFirst } from "./ask.js";
import { Pager, button, card, count, fill, h, keyed, listed, number, setText, size, toast } from "./dom.js";
import { someOf } from "./lists.js";
import { minutes, startTest, stopTest } from "./pattern.js";
import { kept, store } from "./store.js";
import { showDone } from "./undo.js";

const NO_SEQUENCES = "No sequences yet. Upload .fseq files here, or send them from xLights with FPP Connect.";
const CARD_IS_FULL = "The card is full, so this cannot be undone.";
const routeOf = (name) => `api/sequences/${encodeURIComponent(name)}`;
const uploads = h("div.list.uploads");
let queue = Promise.resolve();
let unfinished = 0;
let onUploaded = () => {};
const onUndone = () => onUploaded();

const readLibrary = async () => Object.assign(...(await Promise.all([read("api/sequences"), read("api/library")])));
const isSame = (name, other) => name.normalize() === other.normalize(); // a Mac spells accents in its own way

/** What the show uses this sequence for, or null. */
function useOf(name, { playlist, playback_file: file }) {
  if (playlist.some((each) => isSame(each, name))) return "in the playlist";
  return file?.in_library && isSame(file.name, name) ? "the playback file" : null;
}

/** Those of `files` that are to be sent, once the owner has seen which would replace a sequence. */
async function askBeforeReplacing(files) {
  const { sequences, playback_file: played, max_kept_bytes: most } = await readLibrary();
  const present = new Set([...sequences, played].filter(Boolean).map(({ name }) => name.normalize()));
  const names = files.map(({ name }) => name).filter((name) => present.has(name.normalize()));
  if (!names.length) return files;
  const body = [
    someOf(names, Infinity),
    h("p", "A sequence that is playing goes on to its end first."),
    h("p.hint", `Undo brings the old ones back. The newest ${size(most)} of them are kept, while the card has room.`),
  ];
  const answers = { ...(names.length < files.length && { skip: "Skip them" }), replace: "Replace" };
  const answer = await ask(`Replace ${count(names.length, "sequence")}?`, body, answers);
  return { replace: files, skip: files.filter(({ name }) => !names.includes(name)) }[answer] ?? [];
}

/** The service says the same, but a browser shows its answer only after sending the whole file. */
async function checkBeforeSending(file) {
  const { room_bytes: room, max_bytes: most } = await read("api/library");
  const refuse = (error) => Promise.reject(new Refused(0, { error }));
  if (!/\.fseq$/i.test(file.name)) return refuse("This is not an .fseq file. xLights saves one with each sequence.");
  if (file.size > most) return refuse(`It has ${size(file.size)}, and the limit is ${size(most)}.`);
  if (file.size > room) return refuse(`It has ${size(file.size)}, and the card has room for ${size(room)}.`);
}

/** `batch` is shared by the files that were chosen together, so that one Undo takes back all that they replaced. */
function enqueue(file, batch) {
  const cancelling = new AbortController();
  const state = h("p.facts", "Waiting");
  const bar = h("progress", { max: 1, value: 0, "aria-label": `Upload of ${file.name}` });
  const end = button("Cancel", () => (cancelling.abort(), row.remove()));
  const row = h("div.item.sequence", h("div", h("p.name", file.name), state, bar), end);
  const showProgress = (share) => {
    bar.value = share;
    setText(state, share < 1 ? `${Math.floor(share * 100)} % of ${size(file.size)}` : "Checking…");
    end.disabled = share === 1; // too late
  };
  uploads.append(row);
  unfinished++;
  queue = queue.then(async () => {
    try {
      if (cancelling.signal.aborted || batch.isCancelled) return row.remove();
      await checkBeforeSending(file);
      const { undo, tag } = await upload(routeOf(file.name), file, showProgress, cancelling.signal);
      row.remove();
      if (undo) {
        // After a change to the config, going back to the first of the batch would take that back too.
        if (tag !== batch.tag) Object.assign(batch, { undo, tag, replaced: [] });
        batch.replaced.push(file.name);
        const options = { libraryChanges: batch.replaced.length, onUndone };
        showDone(`Replaced ${listed(batch.replaced, 1)}.`, batch, options);
      } else toast(`${file.name} is in the library.`);
      onUploaded();
    } catch (error) {
      batch.isCancelled ||= error instanceof Cancelled; // the token is asked for once
      bar.remove();
      state.replaceWith(h("p.fault", { role: "alert" }, explain(error)));
      Object.assign(end, { textContent: "Dismiss", disabled: false });
    } finally {
      unfinished--;
    }
  });
}

addEventListener("beforeunload", (event) => unfinished && event.preventDefault());

export function sequencesView(signal) {
  let library = null;
  const list = h("div.list");
  const room = h("p.facts");
  const beside = h("p.hint", { hidden: true });
  const pager = new Pager(50, draw, kept("sequences"));
  const empty = h("p.empty", { hidden: true }, NO_SEQUENCES);
  const chooser = h("input", { type: "file", multiple: true, hidden: true, onchange: () => take(chooser.files) });

  async function take([...files]) {
    chooser.value = "";
    const batch = {};
    for (const file of (await askBeforeReplacing(files).catch(complain)) ?? []) enqueue(file, batch);
  }

  async function refresh() {
    library = await readLibrary();
    const { sequences, room_bytes: free, kept_bytes: keptBytes, playback_file: played } = library;
    const facts = [count(sequences.length, "sequence"), `room for ${size(free)}`];
    setText(room, [...facts, ...(keptBytes ? [`${size(keptBytes)} kept for Undo`] : [])].join(" · "));
    beside.hidden = !played || played.in_library;
    setText(beside, `${played?.name} is played from beside the config. An upload of that name takes its place.`);
    draw();
  }

  async function remove(name) {
    const use = useOf(name, library);
    const risks = [use && `It is ${use}, so the show needs it.`, !library.room_bytes && CARD_IS_FULL];
    if (!(await askFirst(`Delete ${name} from the controller?`, risks, "Delete"))) return;
    try {
      const answer = await change("DELETE", routeOf(name));
      showDone(`Deleted ${name}.`, answer, { takeFocus: true, libraryChanges: 1, onUndone });
      await refresh();
    } catch (error) {
      complain(error);
    }
  }

  function makeRow({ name }) {
    const isTried = () => store.test?.sequence === name;
    const [facts, fault] = [h("p.facts"), h("p.fault")];
    const play = button("Try", () => (isTried() ? stopTest() : startTest({ sequence: name }).catch(complain)));
    function update({ bytes, frames, step_ms: step, error }) {
      const timing = error ? [] : [minutes((frames * step) / 1000), `${number(1000 / step)} fps`];
      setText(facts, [...timing, size(bytes), useOf(name, library)].filter(Boolean).join(" · "));
      setText(fault, error ?? ((isTried() && store.test.warning) || ""));
      setText(play, isTried() ? "Stop" : "Try");
      play.classList.toggle("primary", isTried());
      play.hidden = Boolean(error);
    }
    const deleter = button("Delete", () => remove(name));
    return { element: h("div.item.sequence", h("div", h("p.name", name), facts, fault), play, deleter), update };
  }

  function draw() {
    if (!library) return;
    const { sequences } = library;
    empty.hidden = sequences.length > 0;
    list.hidden = !empty.hidden;
    keyed(list, pager.page(sequences), ({ name }) => name, makeRow);
  }

  const add = button("Upload", () => chooser.click(), "primary");
  const element = h("div.library", {
    ondragover: (event) => event.preventDefault(),
    ondrop: (event) => (event.preventDefault(), take(event.dataTransfer.files)),
  });
  onUploaded = () => signal.aborted || refresh().catch(() => {});
  poll(refresh, 3000, signal);
  return { element: fill(element, card("Sequences", add, room, beside, chooser, uploads, empty, list, pager.element)), update: draw };
}
