// All that the page knows and remembers. Views keep nothing of their own, so no two can disagree.
//
// Strips, fixtures and outputs are known by name, never by place: another config moves the places.

export const store = {
  /** Null until the first answer. `rig` is there from the same moment. @type {Status} */
  status: null,
  /** When `status` was asked for, by `performance.now()`. */
  askedAt: 0,
  /** @type {Rig} */
  rig: null,
  /** Counts the times that another config has run, or that the service has come back. */
  rigNumber: 0,
  /** Counts the changes to the config and the library that were made from this page. */
  changes: 0,
  /** The test that runs, or null. @type {Json} */
  test: null,
  /** Whether the service has stopped answering, so that all of the above is old. */
  stale: false,
  /** The latest answers to what the open view keeps asking, by the name given to `watch`. @type {Json} */
  answers: {},

  route: { view: "", path: [""], visit: 0, isNew: true },
  /** The first item that each long list shows. @type {Map<string, number>} */
  pages: new Map(),
  /** Which folds are open. @type {Map<string, boolean>} */
  folds: new Map(),
  /** Text in boxes whose text is not kept elsewhere. @type {Record<string, string>} */
  typed: {},

  /** @type {Map<string, { content: any, cause: () => unknown, since: unknown }>} */
  messages: new Map(),
  /** @type {{ title: string, body: Prose, answers: Json, cancel: string, settle: (key: string) => void }[]} */
  questions: [],
  /** The question for the token, while it is asked. @type {PromiseWithResolvers<void> & { fault?: string }} */
  unlocking: null,
  /** That a change is done. @type {{ id: number, text: string, undo?: () => Promise<void>, isBusy?: boolean }} */
  notice: null,
  /** What the search has found, while it is open. @type {Json[]} */
  hits: null,
  /** The names of the tasks that `once` is running. @type {Set<string>} */
  busy: new Set(),
  /** The fixes that have been in sight long enough to be tapped on purpose. @type {Set<string>} */
  settledFixes: new Set(),

  /** What the master has been set to here, until the status says so too. @type {Master} */
  master: null,
  /** The Channels view's choice, with the slot from 0. @type {{ protocol: string, universe: number, slot?: number }} */
  channel: null,
  tools: { names: /** @type {Names} */ (null), tool: "solid", percent: 50, pixel: 1 },
  /** @type {Map<string, import("./searches.js").Search>} */
  searches: new Map(),
  /** What is ticked in each list, in the order of ticking. @type {Record<string, string[]>} */
  ticked: { sequences: [], strips: [] },
  /** @type {Upload[]} */
  uploads: [],
  /** The backup that is on its way. @type {{ words: string, share?: number, cancelling: AbortController }} */
  transfer: null,
  /** @type {"asked" | "late" | "unanswered" | null} */
  restart: null,
  /** The update that this page has started. @type {{ words: string, share?: number }} */
  updating: null,
  network: {
    /** The form's values, while it is open. @type {Json} */
    draft: null,
    /** The change that waits to be kept. @type {Json} */
    trial: null,
    /** The Wi-Fi networks that the last scan found. @type {Json[]} */
    heard: null,
    /** Counts the changes that were asked for from this page. */
    edits: 0,
  },
  /** The first run's answers so far, and what the Pi still needs. @type {Json} */
  setup: {},
  /** xLights' show files, and what they would change. @type {{ files: Record<string, Blob>, strays: string[], controller: string, preview: Json, error: any }} */
  show: { files: {}, strays: [], controller: "", preview: null, error: null },
  /** The network line of the next QLC+ workspace. The service guesses the first. @type {number} */
  workspaceLine: null,
  /** @type {number | null} */
  workspacePriority: null,
  /** xLights' files for all Pis. @type {import("./peers/show.js").SharedShow} */
  sharedShow: null,
  /** How an update of all Pis goes, a line for each. @type {{ name: string, words: string, hasFailed?: boolean }[]} */
  rollout: null,
  config: {
    /** @type {import("./form.js").FormEditor | import("./text.js").TextEditor} */
    editor: null,
    /** Counts the edits. */
    edits: 0,
    isSaving: false,
    /** What is known of a save that got no answer. @type {"unknown" | "incomplete" | null} */
    lostSave: null,
    /** Why the file could not be read. @type {import("./api.js").Refused} */
    readError: null,
  },
};

let draw = () => {};
/** @type {Promise<void>} */
let drawing = null;

/** @param {() => void} drawPage */
export function drawWith(drawPage) {
  draw = drawPage;
}

/** Draws once for all the changes that are made together. Every event handler is followed by this. */
export function redraw() {
  drawing ??= Promise.resolve().then(() => {
    drawing = null;
    for (const [place, { cause, since }] of store.messages) if (cause() !== since) store.messages.delete(place);
    draw();
  });
  return drawing;
}

/** @param {Partial<typeof store>} changes */
export function update(changes) {
  Object.assign(store, changes);
  return redraw();
}

/** @param {string} name @param {unknown} answer */
export const keepAnswer = (name, answer) => update({ answers: { ...store.answers, [name]: answer } });

/** Runs `task`, unless one of that name is running. @param {string} name @param {() => Promise<unknown>} task */
export async function once(name, task) {
  if (store.busy.has(name)) return;
  store.busy.add(name);
  await task().finally(() => store.busy.delete(name));
}

/** Works a value out once for each object that it is given. @type {<K extends object, V>(f: (key: K) => V) => typeof f} */
export function cached(work) {
  const results = new WeakMap();
  return (key) => {
    if (!results.has(key)) results.set(key, work(key));
    return results.get(key);
  };
}

const indexOf = cached((/** @type {Json[]} */ list) => new Map(list.map((item) => [item.name, item])));

/** The item of that name in a list of the status or the rig. @type {<T extends Json>(list: T[], name: string) => T} */
export const named = (list, name) => /** @type {any} */ (indexOf(list).get(name));

/** Draws, and then takes the user to an element. @param {string} selector @param {ScrollLogicalPosition} block */
export async function goTo(selector, block = "nearest", takesFocus = true) {
  await redraw();
  const element = /** @type {HTMLElement} */ (document.querySelector(selector));
  if (takesFocus) element?.focus({ preventScroll: true });
  element?.scrollIntoView({ block });
}
