// @ts-nocheck
// Changes to `[web]` that take this page away, or move it.

const DEFAULTS = { enabled: true, host: "0.0.0.0", port: 8080, hosts: [] };
const WAY_BACK = "the only way back is to edit the config file on the controller.";

/** `{ title, warning, outcome, address? }`, or null if the page stays where it is. Takes two `[web]` tables. */
export function lockout(...tables) {
  const [before, after] = tables.map((table) => ({ ...DEFAULTS, ...table }));
  if (before.enabled && !after.enabled) {
    const warning = `This page and the API will stop. The lights go on, but ${WAY_BACK} A new token on a Pixelspan card also does it.`;
    return { title: "Turn the dashboard off?", warning, outcome: "The dashboard is now off." };
  }
  if (before.port !== after.port || before.host !== after.host) {
    const host = after.host === before.host || after.host === DEFAULTS.host ? location.hostname : after.host;
    const address = `http://${host}:${after.port}/`;
    const warning = `It will answer at ${address}. If you cannot reach that, ${WAY_BACK}`;
    return { title: "Move the dashboard?", warning, outcome: "The dashboard has moved to", address };
  }
  const isListed = ({ hosts }) => [hosts].flat().some((name) => String(name).toLowerCase() === location.hostname);
  if (!isListed(before) || isListed(after)) return null;
  const warning = `It may no longer answer to ${location.hostname}. You would then open it by its address.`;
  return { title: "Remove the name that you are using?", warning, outcome: "Open the dashboard by its address." };
}
