// xLights' two show files: choosing them, seeing what they would change, and applying that.

import { count } from "../format.js";
import { upload } from "./api.js";
import { showDone } from "./changing.js";
import { redraw, store } from "./store.js";

/** @type {Record<string, { name: string, mark: RegExp }>} */
export const SHOW_FILES = {
  networks: { name: "xlights_networks.xml", mark: /networks/i },
  rgbeffects: { name: "xlights_rgbeffects.xml", mark: /rgbeffects|<xrgb/i },
};
const PAST_THE_LIMIT = 64 * 2 ** 20 + 1;

export function forgetShow() {
  store.show = { files: {}, strays: [], controller: "", preview: null, error: null };
}

/**
 * Whether `show` now has both. A phone may give them one at a time, and under other names.
 * @param {File[]} files @param {{ files: Record<string, Blob>, strays: string[] }} show
 */
export async function sortShowFiles(files, show) {
  const partFor = (/** @type {string} */ clue) =>
    Object.keys(SHOW_FILES).find((each) => SHOW_FILES[each].mark.test(clue));
  show.strays = [];
  for (const file of files) {
    const part = partFor(file.name) ?? partFor(await file.slice(0, 200).text());
    // A copy, so that what is applied is what was shown, even if xLights saves meanwhile.
    if (part) show.files[part] = new Blob([await file.slice(0, PAST_THE_LIMIT).arrayBuffer()]);
    else show.strays.push(file.name);
  }
  return Object.keys(SHOW_FILES).every((part) => show.files[part]);
}

/** @param {File[]} files @param {Json} options */
export async function takeShowFiles(files, options) {
  if (await sortShowFiles(files, store.show)) await previewShow("", options);
}

/** @param {string} route @param {Record<string, Blob>} files @param {string} [tag] */
export function uploadShow(route, files, tag) {
  const form = new FormData();
  for (const [part, file] of Object.entries(files)) form.append(part, file, SHOW_FILES[part].name);
  return upload(route, form, null, null, tag);
}

/** @param {Json} query @param {string} [tag] */
const sendShow = (query, tag) => uploadShow(`api/xlights/import?${new URLSearchParams(query)}`, store.show.files, tag);

/** With no `controller`, the service chooses if it can. @param {string} controller @param {Json} options */
export async function previewShow(controller, options) {
  const { show } = store;
  Object.assign(show, { controller, error: null });
  redraw();
  try {
    show.preview = await sendShow({ ...options, controller, preview: "1" });
  } catch (error) {
    Object.assign(show, { error, preview: error.answer?.controllers && error.answer });
  }
  show.controller = show.preview?.controller ?? "";
}

/** What the preview has shown, and nothing else: it is refused if the config has changed since. @param {Json} options */
export async function applyShow(options) {
  const { controller, preview } = store.show;
  const answer = await sendShow({ ...options, controller, accept: "1" }, preview.tag);
  forgetShow();
  return answer;
}

export async function updateFromShow() {
  const ranBefore = store.status.config.tag;
  try {
    const answer = await applyShow({});
    await showDone(`Imported ${count(answer.strips, "strip")} from xLights.`, answer, { ranBefore, takeFocus: true });
  } catch (error) {
    if (error.status === 412) await previewShow(store.show.controller, {});
    store.show.error = error;
  }
}
