// @ts-nocheck
// Who uses which channels, worked out from the rig. For DDP, a "universe" is a block of 512 offsets.

export const SLOTS = 512;
export const UNIVERSES = { sacn: [1, 63999], artnet: [0, 32767], ddp: [0, 2 ** 23 - 1] };
const COLORS = ["red", "green", "blue", "white"];
const usersByRig = new WeakMap();

/** Everything that takes channels: its `kind`, `name`, `channels` and `inputs`, and `describe` for one channel, from 0. */
export function usersOf(rig) {
  if (!usersByRig.has(rig)) usersByRig.set(rig, listUsers(rig));
  return usersByRig.get(rig);
}

function listUsers({ strips, fixtures, master, shapes }) {
  const grids = new Map(shapes.filter(({ grid }) => grid).map(({ name, grid }) => [name, grid]));
  const stripUser = (strip) => ({ ...strip, kind: "strip", describe: (channel) => describePixel(strip, channel, grids.get(strip.on_grid)) });
  const fixtureUser = (fixture) => ({
    ...fixture,
    kind: "fixture",
    describe: (channel) => `${fixture.name}, channel ${channel + 1}, at address ${fixture.address + channel}`,
  });
  const faderUser = (name, fader) => {
    const inputs = Object.entries(fader).map(([protocol, address]) => [protocol, { ...address, size: [SLOTS] }]);
    return { kind: "fader", name, channels: 1, inputs: Object.fromEntries(inputs), describe: () => name };
  };
  return [
    ...strips.map(stripUser),
    ...fixtures.map(fixtureUser),
    ...(master ? [faderUser("the master", master)] : []),
    ...strips.filter(({ dimmer }) => dimmer).map(({ name, dimmer }) => faderUser(`the dimmer of ${name}`, dimmer)),
  ];
}

function describePixel({ name, on_grid: gridName, colours, bits }, channel, grid) {
  const value = Math.floor((channel * 8) / bits);
  const half = bits === 16 ? [" coarse", " fine"][channel % 2] : "";
  const pixel = Math.floor(value / colours.length);
  const place = grid ? `row ${Math.floor(pixel / grid.width) + 1}, column ${(pixel % grid.width) + 1}` : `pixel ${pixel + 1}`;
  return `${gridName ?? name}, ${place}, ${COLORS[value % colours.length]}${half}`;
}

/** The part of a user in one universe: `{ start, length, before }`, `before` being its channels in earlier ones. */
function piece(user, protocol, universe) {
  const input = user.inputs[protocol];
  if (!input) return null;
  let before = universe * SLOTS - input.offset;
  let size = SLOTS;
  if (protocol !== "ddp") {
    const step = universe - input.universe;
    if (step < 0) return null;
    const listed = input.size.slice(0, step);
    before = listed.reduce((sum, one) => sum + one, 1 - input.channel) + (step - listed.length) * input.size.at(-1);
    size = input.size[step] ?? input.size.at(-1);
  }
  const start = Math.max(0, -before);
  const length = Math.min(size, user.channels - before) - start;
  return length > 0 ? { user, start, length, before: before + start } : null;
}

export const piecesIn = (rig, protocol, universe) =>
  usersOf(rig)
    .map((user) => piece(user, protocol, universe))
    .filter(Boolean);

/** Where a user's first channel is: `{ protocol, universe, slot }`, or null if it has no such input. */
export function startOf(user, protocol) {
  const input = user.inputs[protocol];
  if (!input) return null;
  if (protocol !== "ddp") return { protocol, universe: input.universe, slot: input.channel - 1 };
  return { protocol, universe: Math.floor(input.offset / SLOTS), slot: input.offset % SLOTS };
}

export const isUniverse = (protocol, universe) =>
  Object.hasOwn(UNIVERSES, protocol) &&
  Number.isInteger(universe) &&
  universe >= UNIVERSES[protocol][0] &&
  universe <= UNIVERSES[protocol][1];
