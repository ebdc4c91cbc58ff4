// Messages and questions. A message is given with its cause, and goes as soon as that changes.

import { redraw, store, update } from "./store.js";

/** Differs after any change to the config, its file or the library. */
export const configVersion = () => `${store.status?.config.tag} ${store.status?.config.edited_at} ${store.changes}`;

/** Shows `content` for as long as `cause` gives what it gives now. @type {(place: string, content: any, cause?: () => unknown) => void} */
export function tell(place, content, cause = configVersion) {
  store.messages.set(place, { content, cause, since: cause() });
  redraw();
}

/** @param {string} place */
export const told = (place) => store.messages.get(place)?.content;
/** @param {string} place */
export const forget = (place) => store.messages.delete(place);

/** Shows at `place` what goes wrong with `task`. @param {string} place @param {() => Promise<unknown>} task */
export async function attempt(place, task) {
  forget(place);
  await task().catch((error) => tell(place, { error }));
}

/** A message that goes by itself. @param {string} text */
export function toast(text, tone = "") {
  let isOver = false;
  tell("toast", { text, tone }, () => isOver);
  sleep(tone === "error" ? 8000 : 3000).then(() => {
    isOver = true;
    redraw();
  });
}

/**
 * `answers` are labels by key, and the last is the main one. Resolves to a key, or to "" for Cancel and Escape.
 * @param {string} title @param {Prose} body @param {Record<string, string>} answers @returns {Promise<string>}
 */
export async function ask(title, body, answers, cancel = "Cancel") {
  const { promise, resolve } = withResolvers();
  const question = { title, body, answers, cancel, settle: resolve };
  update({ questions: [...store.questions, question] });
  const answer = await promise;
  await update({ questions: store.questions.filter((other) => other !== question) });
  return answer;
}

/** @param {number} milliseconds */
export const sleep = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

/** As `Promise.withResolvers`, which phones from before 2024 lack. @returns {PromiseWithResolvers<any>} */
export function withResolvers() {
  const made = /** @type {PromiseWithResolvers<any>} */ ({});
  made.promise = new Promise((resolve, reject) => Object.assign(made, { resolve, reject }));
  return made;
}
