// The library: list, upload, try and delete. Uploads belong to the page, so they go on while another view is open.

import { Refused, change, complain, explain, poll, read, upload } from "./api.js";
import { askFirst } from "./ask.js";
import { Pager, button, card, count, fill, h, keyed, number, setText, size, toast } from "./dom.js";
import { minutes, startTest, stopTest } from "./pattern.js";
import { kept, store } from "./store.js";

const NO_SEQUENCES = "No sequences yet. Upload .fseq files here, or send them from xLights with FPP Connect.";
const routeOf = (name) => `api/sequences/${encodeURIComponent(name)}`;
const uploads = h("div.list.uploads");
let queue = Promise.resolve();
let unfinished = 0;
let onUploaded = () => {};

/** The service says the same, but a browser shows its answer only after sending the whole file. */
async function checkBeforeSending(file) {
  const { room_bytes: room, max_bytes: most } = await read("api/library");
  const refuse = (error) => Promise.reject(new Refused(0, { error }));
  if (!/\.fseq$/i.test(file.name)) return refuse("This is not an .fseq file. xLights saves one with each sequence.");
  if (file.size > most) return refuse(`It has ${size(file.size)}, and the limit is ${size(most)}.`);
  if (file.size > room) return refuse(`It has ${size(file.size)}, and the card has room for ${size(room)}.`);
}

function enqueue(file) {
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
      if (cancelling.signal.aborted) return;
      await checkBeforeSending(file);
      await upload(routeOf(file.name), file, showProgress, cancelling.signal);
      row.remove();
      toast(`${file.name} is in the library.`);
      onUploaded();
    } catch (error) {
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
  let sequences = null;
  const list = h("div.list");
  const room = h("p.facts");
  const pager = new Pager(50, draw, kept("sequences"));
  const empty = h("p.empty", { hidden: true }, NO_SEQUENCES);
  const chooser = h("input", { type: "file", multiple: true, hidden: true, onchange: () => take(chooser.files) });

  function take(files) {
    [...files].forEach(enqueue);
    chooser.value = "";
  }

  async function refresh() {
    const [listed, library] = await Promise.all([read("api/sequences"), read("api/library")]);
    sequences = listed.sequences;
    setText(room, `${count(sequences.length, "sequence")} · room for ${size(library.room_bytes)}`);
    draw();
  }

  async function remove(name) {
    if (!(await askFirst(`Delete ${name} from the controller?`, [], "Delete"))) return;
    await change("DELETE", routeOf(name)).then(refresh).catch(complain);
  }

  function makeRow({ name }) {
    const isTried = () => store.test?.sequence === name;
    const [facts, fault] = [h("p.facts"), h("p.fault")];
    const play = button("Try", () => (isTried() ? stopTest() : startTest({ sequence: name }).catch(complain)));
    function update({ bytes, frames, step_ms: step, error }) {
      const timing = error ? [] : [minutes((frames * step) / 1000), `${number(1000 / step)} fps`];
      setText(facts, [...timing, size(bytes)].join(" · "));
      setText(fault, error ?? ((isTried() && store.test.warning) || ""));
      setText(play, isTried() ? "Stop" : "Try");
      play.classList.toggle("primary", isTried());
      play.hidden = Boolean(error);
    }
    const deleter = button("Delete", () => remove(name));
    return { element: h("div.item.sequence", h("div", h("p.name", name), facts, fault), play, deleter), update };
  }

  function draw() {
    if (!sequences) return;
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
  return { element: fill(element, card("Sequences", add, room, chooser, uploads, empty, list, pager.element)), update: draw };
}
