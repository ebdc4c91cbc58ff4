// Talking to the service, and the token that changes need.

import { toast, withResolvers } from "./messages.js";
import { redraw, store, update } from "./store.js";

const READ_TIMEOUT = 8000;
export const LONG_TIMEOUT = 120000;
const TOKEN_KEY = "pixelspan-token";

export class Refused extends Error {
  /** @param {Json} answer */
  constructor(answer, status = 0) {
    super(answer.error ?? `The controller answered with status ${status}.`);
    this.status = status;
    /** @type {Fault[]} */
    this.faults = answer.faults ?? [];
    this.answer = answer;
  }
}

export class Cancelled extends Error {}

/** No answer, or only a proxy's, so a change may have been made or not. @param {any} error */
export const isLost = (error) =>
  error instanceof TypeError || error instanceof DOMException || [502, 504].includes(error.status);

/** The error, with `text` in its place if no answer came. @param {any} error @param {string} text */
export const ifLost = (error, text) => (isLost(error) ? new Refused({ error: text }) : error);

/** An address that has offered many wrong tokens is answered with 429. @param {any} error */
export const isWrongToken = (error) => error.status === 401 || Boolean(error.answer?.wrong_token);

/** @param {unknown} error */
export function explain(error) {
  if (error instanceof Cancelled) return "Nothing was changed: that needs the token.";
  return error instanceof Refused ? error.message : "No answer from the controller.";
}

/** @param {unknown} error */
export const complain = (error) => toast(explain(error), "error");

/** @param {string} route @param {RequestInit} options */
async function send(route, options, timeout = LONG_TIMEOUT) {
  const response = await fetch(route, { signal: AbortSignal.timeout(timeout), ...options });
  if (!response.ok) throw new Refused(await response.json().catch(() => ({})), response.status);
  return response;
}

/** @param {string} route @returns {Promise<any>} */
export const read = async (route, timeout = READ_TIMEOUT) => (await send(route, {}, timeout)).json();

/** A file with a fault is refused with 401 unless this browser has the token. @param {string} route */
export const readConfig = (route) => send(route, { headers: hasToken() ? authorization() : {} });

/**
 * Asks for the token when it is missing or no longer right. The answer to a change of the config has its new `tag`.
 * @param {string} method @param {string} route @param {unknown} [body] @param {string} [tag] @returns {Promise<Changed>}
 */
export async function change(method, route, body, tag) {
  for (;;) {
    if (!hasToken()) await unlock();
    const token = currentToken();
    const headers = { ...authorization(), ...(tag && { "If-Match": tag }) };
    try {
      const text = typeof body === "string" ? body : JSON.stringify(body);
      const response = await send(route, { method, headers, body: text });
      return response.status === 204 ? null : { ...(await response.json()), tag: response.headers.get("ETag") };
    } catch (error) {
      if (!isWrongToken(error)) throw error;
      if (token === currentToken()) rememberToken(null);
    }
  }
}

export const checkToken = () => change("POST", "api/token/check");

/**
 * Only XMLHttpRequest tells how much has gone. The token is checked first, or a wrong one would cost the whole file.
 * @param {string} route @param {Blob | FormData} file @param {AbortSignal} [signal]
 * @param {(share: number) => void} [onProgress] @param {string} [tag] @returns {Promise<Changed>}
 */
export async function upload(route, file, signal, onProgress, tag) {
  await checkToken();
  signal?.throwIfAborted();
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("PUT", route);
    request.responseType = "json";
    request.setRequestHeader("Authorization", authorization().Authorization);
    if (tag) request.setRequestHeader("If-Match", tag);
    request.upload.onprogress = ({ loaded, total }) => onProgress?.(total ? loaded / total : 1);
    request.onload = () =>
      request.status === 200
        ? resolve({ ...request.response, tag: request.getResponseHeader("ETag") })
        : reject(new Refused(request.response ?? {}, request.status));
    request.onerror = request.onabort = () => reject(new TypeError("The upload was cut off."));
    signal?.addEventListener("abort", () => request.abort());
    request.send(file);
  });
}

/**
 * A backup is gathered as a blob, which a browser may keep on disk if it is large.
 * @param {string} route @param {AbortSignal} signal @param {(share: number, bytes: number) => void} onProgress
 */
export async function download(route, signal, onProgress) {
  await checkToken();
  const response = await send(route, { headers: authorization(), signal });
  const total = Number(response.headers.get("Backup-Bytes"));
  let received = 0;
  const counter = new TransformStream({
    transform(piece, stream) {
      received += piece.length;
      onProgress(Math.min(1, received / total), total);
      stream.enqueue(piece);
    },
  });
  const headers = { "Content-Type": response.headers.get("Content-Type") };
  const file = await new Response(response.body.pipeThrough(counter), { headers }).blob();
  return { file, name: response.headers.get("Content-Disposition").split('"')[1] };
}

/** For a browser that blocks its storage. It then lasts as long as the page. @type {string} */
let unstoredToken = null;

/** Read each time and never copied, so that every tab forgets it together. */
function currentToken() {
  try {
    return unstoredToken ?? localStorage.getItem(TOKEN_KEY);
  } catch {
    return null;
  }
}

export const hasToken = () => Boolean(currentToken());

/** A header holds bytes, and a token may be in any script. */
function authorization(token = currentToken()) {
  return { Authorization: `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}` };
}

/** @param {string | null} token */
export function rememberToken(token) {
  unstoredToken = null;
  try {
    if (token) localStorage.setItem(TOKEN_KEY, token);
    else localStorage.removeItem(TOKEN_KEY);
  } catch {
    unstoredToken = token;
  }
  redraw();
}

export async function unlock() {
  update({ unlocking: store.unlocking ?? withResolvers() });
  await store.unlocking.promise;
  update({ unlocking: null });
  if (!hasToken()) throw new Cancelled();
}

/** Takes the token in exchange for the code that a change of the network gave. @param {string} code */
export async function redeem(code) {
  const response = await send("api/network/handover", { method: "POST", body: JSON.stringify({ code }) });
  rememberToken((await response.json()).token);
}

/** Gives a new controller its token. @param {string} token */
export async function claim(token) {
  await send("api/claim", { method: "POST", body: JSON.stringify({ token }) });
  rememberToken(token);
}

/** Whether it is the right one. @param {string} token */
export async function offerToken(token) {
  const { unlocking } = store;
  try {
    await send("api/token/check", { method: "POST", headers: authorization(token) }, READ_TIMEOUT);
    rememberToken(token);
    return true;
  } catch (error) {
    unlocking.fault = error.status === 401 ? "That is not the token." : explain(error);
    return false;
  }
}
