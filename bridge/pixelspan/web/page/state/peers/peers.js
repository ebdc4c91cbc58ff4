// The other Pis: reading them through this one, pairing, removing, and taking a dead one's place.

import { typedField } from "../../components/controls.js";
import { h } from "../../render.js";
import { Cancelled, change, complain, explain, read } from "../api.js";
import { ask, tell, toast } from "../messages.js";
import { catchUp } from "../status.js";
import { store } from "../store.js";

const IDENTIFY_SECONDS = 10;
const AT_ONCE = 3; // a browser has six connections, and the status needs some

/**
 * @typedef {{ id: string, name: string, address: string, version: string, state: string, isOwn?: boolean } & Json} Pi
 * @typedef {{ members: Pi[], strangers: Pi[], warnings: string[], missing_songs: Json[] }} Yard
 */

/** @param {Pi} a @param {Pi} b */
const byName = (a, b) => a.name.localeCompare(b.name, "en", { numeric: true });

/** This Pi is the first of `members`. @returns {Promise<Yard>} */
export async function readYard(query = "") {
  const { self = { name: store.status?.name }, peers, ...rest } = await read(`api/peers${query}`);
  const having = (/** @type {boolean} */ isMember) =>
    peers.filter((/** @type {Pi} */ pi) => pi.member === isMember).sort(byName);
  return { ...rest, members: [{ ...self, isOwn: true }, ...having(true)], strangers: having(false) };
}

/** @type {<T>(items: T[], request: (item: T) => Promise<unknown>) => Promise<void>} */
export async function fewAtATime(items, request) {
  const waiting = [...items];
  async function work() {
    while (waiting.length) await request(waiting.shift());
  }
  await Promise.all(Array.from({ length: AT_ONCE }, work));
}

/** The route on this Pi that reaches `route` on `pi`. @param {Pi} pi @param {string} route */
export const routeOn = (pi, route) => (pi.isOwn ? `api/${route}` : `api/peers/${pi.id}/${route}`);

/**
 * Each member with its `answer`, which one that cannot be read lacks. With no members, this Pi alone.
 * @param {(pi: Pi) => Promise<Json>} readOne @returns {Promise<(Pi & { answer?: Json })[]>}
 */
export async function readFromAll(readOne) {
  const { members } = await readYard("?heard=0");
  const present = members.filter(({ state }) => state !== "absent");
  await fewAtATime(present, async (pi) => {
    pi.answer = await (pi.isOwn ? readOne(pi) : readOne(pi).catch(() => {}));
  });
  return members;
}

export const isMasterOfAll = () => store.route.view === "peers" && store.answers.yard?.members.length > 1;

/** @param {string} id @returns {string} */
export const nameOf = (id) => store.answers.yard?.members.find((/** @type {Pi} */ pi) => pi.id === id)?.name ?? "A Pi";

/** It asks again for as long as the answer is refused. @param {Pi} [heard] */
export async function pair(heard) {
  Object.assign(store.typed, { "peer address": heard?.address ?? "", "peer token": "" });
  /** @param {string} label @param {string} name */
  const field = (label, name) => () => typedField(label, name, { required: true });
  const hint = "Once paired, the token of any one Pi changes the lights of them all.";
  let fault = null;
  for (;;) {
    const body = [field("Address", "peer address"), field("That Pi’s token", "peer token"), h("p.hint", hint), fault];
    if (!(await ask(heard ? `Pair with ${heard.name}` : "Pair with another Pi", body, { yes: "Pair" }))) break;
    try {
      const { "peer address": address, "peer token": token } = store.typed;
      const { name } = await change("POST", "api/peers", { address, token });
      await catchUp();
      toast(`${name} is paired.`);
      break;
    } catch (error) {
      if (error instanceof Cancelled) break;
      fault = h("p.fault", { role: "alert" }, explain(error));
    }
  }
  delete store.typed["peer token"];
}

/** @param {Pi} pi */
export async function remove(pi) {
  const body = [
    "Its lights run on, but it can no longer see or change the other Pis, nor they it.",
    pi.state === "absent" && "The copies of its config go too. If a new card is to replace it, pair that one first.",
  ];
  if (!(await ask(`Remove ${pi.name} from all Pis?`, body, { yes: "Remove" }))) return;
  await change("DELETE", `api/peers/${pi.id}`).then(catchUp, complain);
}

/** A Pi may have no LED to blink, or no strips yet. @param {Pi} pi */
export async function identify(pi) {
  const seconds = IDENTIFY_SECONDS;
  try {
    await change("PUT", routeOn(pi, "test"), { pattern: "blink", seconds });
    toast(`${pi.name} blinks for ${seconds} seconds.`);
  } catch (error) {
    if (error instanceof Cancelled) return;
    complain(error);
  }
  change("POST", routeOn(pi, "system/identify"), { seconds }).catch(() => {});
}

/** @param {Pi} blank @param {Pi} dead */
export async function become(blank, dead) {
  const body = [`It takes the name and the config of ${dead.name}, and the old ${dead.name} is removed from all Pis.`];
  const [host, ownHost] = [dead, blank].map(({ address }) => address.split(":")[0]);
  // A new card is often given the dead one's host name, so a name would not tell them apart.
  const which = blank.isOwn ? "this Pi" : `the Pi at ${ownHost}`;
  if (!(await ask(`Make ${which} the new ${dead.name}?`, body, { yes: `Become ${dead.name}` }))) return;
  try {
    const { notes } = await change("POST", routeOn(blank, "become"), { name: dead.id });
    const steps = [
      "Under System on its own page, the Doctor makes any boot changes that its pins need.",
      host !== ownHost && `If your sender uses ${host}, give it that address there too.`,
      ...(Array.isArray(notes) ? notes.slice(0, 20).map(String) : []),
    ];
    tell("become", { name: dead.name, steps: steps.filter(Boolean) }, () => store.route.visit);
    await catchUp();
  } catch (error) {
    complain(error);
  }
}

/** From this Pi's library, or from that of `holder`. @param {string} name @param {Pi} [holder] @param {string[]} [pis] */
export const sendSequence = (name, holder, pis) =>
  change("POST", holder ? routeOn(holder, "everywhere/sequence") : "api/everywhere/sequence", { name, pis });

/** @param {Pi} a @param {Pi} b */
export const byVersion = (a, b) => a.version.localeCompare(b.version, "en", { numeric: true });
