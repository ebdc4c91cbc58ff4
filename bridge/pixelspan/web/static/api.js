// Talking to the service. Each poll waits for the one before it, so a slow phone or a busy Pi only slows the page.

import { toast } from "./dom.js";

const READ_TIMEOUT = 8000;
const CHANGE_TIMEOUT = 120000;
const TOKEN_KEY = "pixelspan-token";

export class Refused extends Error {
  constructor(status, answer) {
    super(answer.error ?? `The controller answered with status ${status}.`);
    this.status = status;
    this.faults = answer.faults ?? [];
    this.answer = answer;
  }
}

export class Cancelled extends Error {}

async function send(route, options, timeout) {
  const response = await fetch(route, { ...options, signal: AbortSignal.timeout(timeout) });
  if (!response.ok) throw new Refused(response.status, await response.json().catch(() => ({})));
  return response;
}

export const read = async (route, timeout = READ_TIMEOUT) => (await send(route, {}, timeout)).json();

/**
 * `{ content, tag }`: the config as text or as the form's JSON, and the ETag with which to change it.
 * A file with a fault is refused with 401 unless this browser has the token.
 */
export async function readConfig(asForm) {
  const headers = hasToken() ? authorization(currentToken()) : {};
  const response = await send(asForm ? "api/config/form" : "api/config", { headers }, CHANGE_TIMEOUT);
  return { content: await (asForm ? response.json() : response.text()), tag: response.headers.get("ETag") };
}

/** Asks for the token when it is missing or no longer right. The answer to a change of the config has its new `tag`. */
export async function change(method, route, body, tag) {
  for (;;) {
    if (!currentToken()) await unlock();
    const token = currentToken();
    const headers = { ...authorization(token), ...(tag && { "If-Match": tag }) };
    try {
      const text = typeof body === "string" ? body : JSON.stringify(body);
      const response = await send(route, { method, headers, body: text }, CHANGE_TIMEOUT);
      if (response.status === 204) return null;
      const newTag = response.headers.get("ETag");
      return { ...(await response.json()), ...(newTag && { tag: newTag }) };
    } catch (error) {
      if (error.status !== 401) throw error;
      if (token === currentToken()) remember(null);
    }
  }
}

/** Only XMLHttpRequest tells how much has gone. The token is checked first, or a wrong one would cost the whole file. */
export async function upload(route, file, onProgress, signal) {
  await change("POST", "api/token/check");
  signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("PUT", route);
    request.responseType = "json";
    request.setRequestHeader("Authorization", authorization(currentToken()).Authorization);
    request.upload.onprogress = ({ loaded, total }) => onProgress(total ? loaded / total : 1);
    request.onload = () =>
      request.status === 200
        ? resolve({ ...request.response, tag: request.getResponseHeader("ETag") })
        : reject(new Refused(request.status, request.response ?? {}));
    request.onerror = request.onabort = reject;
    signal.addEventListener("abort", () => request.abort());
    request.send(file);
  });
}

/** `{ file, name }` of a backup. It is gathered as a blob, which a browser may keep on disk if it is large. */
export async function download(route, onProgress, signal) {
  await change("POST", "api/token/check");
  const response = await fetch(route, { headers: authorization(currentToken()), signal });
  if (!response.ok) throw new Refused(response.status, await response.json().catch(() => ({})));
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

export const hasToken = () => Boolean(currentToken());

/** No answer, or only a proxy's, so a change may have been made or not. */
export const isLost = (error) =>
  error instanceof TypeError || error instanceof DOMException || [502, 504].includes(error.status);

export function explain(error) {
  if (error instanceof Cancelled) return "Nothing was changed: that needs the token.";
  return error instanceof Refused ? error.message : "No answer from the controller.";
}

export const savedMessage = (saved) => (saved ? "Saved and applied." : "Applied. There is no config file to save to.");
export const complain = (error) => toast(explain(error), "error");

/** Runs `step` until `signal` aborts, but not in a hidden tab, and never for more than a fifth of the time. */
export async function poll(step, interval, signal) {
  while (!signal?.aborted) {
    const start = performance.now();
    let pause = interval;
    try {
      if (!document.hidden) await step();
    } catch (error) {
      if (!(error instanceof Refused)) console.warn(error);
      pause = Math.max(interval, 1000);
    }
    const taken = performance.now() - start;
    await new Promise((resume) => setTimeout(resume, Math.max(pause - taken, Math.min(4 * taken, 3000))));
  }
}

// A header holds bytes, and a token may be in any script.
const authorization = (text) => ({ Authorization: `Bearer ${String.fromCharCode(...new TextEncoder().encode(text))}` });

const dialog = document.getElementById("unlock");
const form = dialog.querySelector("form");
const lock = document.getElementById("lock");
let unstored = null;

function storage() {
  try {
    return localStorage;
  } catch {
    return null;
  }
}

/** Read each time and never copied, so that every tab forgets it together. */
const currentToken = () => unstored ?? storage()?.getItem(TOKEN_KEY);
const showLock = () => (lock.textContent = currentToken() ? "Forget the token" : "Enter the token");

function remember(text) {
  unstored = null;
  try {
    if (text) storage().setItem(TOKEN_KEY, text);
    else storage().removeItem(TOKEN_KEY);
  } catch {
    unstored = text; // the browser blocks its storage, so the token lasts as long as the page
  }
  showLock();
}

function unlock() {
  form.reset();
  form.querySelector(".fault").textContent = "";
  if (!dialog.open) dialog.showModal();
  return new Promise((resolve, reject) => {
    dialog.addEventListener("close", () => (currentToken() ? resolve() : reject(new Cancelled())), { once: true });
  });
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const offered = form.elements.token.value.trim();
  try {
    await send("api/token/check", { method: "POST", headers: authorization(offered) }, READ_TIMEOUT);
    remember(offered);
    dialog.close();
  } catch (error) {
    form.querySelector(".fault").textContent = error.status === 401 ? "That is not the token." : explain(error);
  }
});
form.elements.cancel.addEventListener("click", () => dialog.close());
lock.addEventListener("click", () => (currentToken() ? remember(null) : unlock().catch(() => {})));
addEventListener("storage", showLock);
showLock();
