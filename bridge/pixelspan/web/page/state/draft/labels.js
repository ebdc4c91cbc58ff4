// @ts-nocheck
// Words for the config form. The keys and their types come from the service, and a test holds the two lists equal.

export const LISTS = {
  strip: {
    title: "Strips",
    common: ["name", "output", "pixels", "order", "brightness", "reverse", "sacn", "artnet", "ddp"],
  },
  grid: {
    title: "Grids",
    common: ["name", "width", "height", "start", "wiring", "snake", "map", "sacn", "artnet", "ddp"],
  },
  fixture: {
    title: "Fixtures",
    common: ["name", "output", "channels", "address", "follow_master", "sacn", "artnet", "ddp"],
  },
  output: { title: "Outputs", common: ["name", "driver", "chip", "max_amps", "supply"] },
  supply: { title: "Power supplies", common: ["name", "max_amps"] },
  look: { title: "Looks", common: ["name", "color", "playlist"] },
  schedule: {
    title: "Schedule",
    noun: "change",
    common: ["at", "offset_minutes", "days", "dates", "on", "brightness", "look", "fade_seconds"],
  },
};

export const TABLES = {
  "": "Name and frame clock",
  network: "Network",
  sacn: "sACN",
  artnet: "Art-Net",
  ddp: "DDP",
  web: "Dashboard",
  xlights: "xLights",
  playback: "Playback",
  multisync: "MultiSync (FPP, xSchedule)",
  master: "Master from a desk",
  location: "Location, for the sun",
  mqtt: "Home Assistant (MQTT)",
};

export const nounFor = (list) => LISTS[list].noun ?? list;

const NAME = ["Name", "Anything that you will know it by"];
const MERGE = ["Merge", "Between equal senders: htp takes the highest level, ltp the latest"];
const UDP_PORT = ["Port", "Change it only if the sender uses another"];
const SIZE = ["Universe size", "Mostly 510 for RGB, else 512"];

const INPUTS = {
  sacn: ["sACN", "Takes its channels from sACN (E1.31)"],
  "sacn.universe": ["Universe", "Its first, from 1"],
  "sacn.channel": ["First channel", "In that universe"],
  "sacn.size": SIZE,
  artnet: ["Art-Net", "Takes its channels from Art-Net"],
  "artnet.universe": ["Universe", "Its first, from 0"],
  "artnet.channel": ["First channel", "In that universe"],
  "artnet.size": SIZE,
  ddp: ["DDP", "Takes its channels from DDP"],
  "ddp.offset": ["Offset, bytes", "Its first channel, less 1"],
  fseq: ["Sequence file", "If off, it follows the one before it"],
  "fseq.channel": ["First channel", "As in xLights, from 1"],
};

const fader = (within) => ({
  [`${within}sacn`]: ["sACN", "The fader comes by sACN"],
  [`${within}sacn.universe`]: ["Universe", "From 1"],
  [`${within}sacn.channel`]: ["Channel", "From 1 to 512"],
  [`${within}artnet`]: ["Art-Net", "The fader comes by Art-Net"],
  [`${within}artnet.universe`]: ["Universe", "From 0"],
  [`${within}artnet.channel`]: ["Channel", "From 1 to 512"],
});

/** `[label, help, what an empty choice is called]` by list or table, then by key. A label may end in ", unit". */
export const WORDS = {
  "": {
    name: ["Name", "Shown here and to senders; the host’s if empty"],
    fps: ["Frames a second", "How often the lights are updated"],
    clock: ["Clock", "Fixed keeps the rate; follow keeps the sender’s"],
  },
  strip: {
    name: NAME,
    output: ["Output", "The data line that it hangs on"],
    pixels: ["Pixels", "Not counting null pixels"],
    grid: ["Grid", "It then shows the next part of that picture, and has no inputs of its own"],
    ...INPUTS,
    order: ["Colour order", "Such as GRB; the chip’s if empty"],
    group: ["LEDs per pixel", "How many LEDs show each pixel"],
    leds: ["Spread over LEDs", "For a few pixels on many LEDs: how many LEDs in all"],
    zigzag: ["Zigzag", "LEDs in each run of a grid that is wired back and forth"],
    reverse: ["Reverse", "Pixel 1 is at the far end"],
    null_start: ["Null pixels before", "LEDs kept dark at its start"],
    null_end: ["Null pixels after", "LEDs kept dark at its end"],
    brightness: ["Brightness, %", "Dims this strip alone"],
    gamma: ["Gamma", "2.2 gives smoother fades, unless the sender has a curve"],
    balance: ["Colour balance, %", "Red, green, blue, such as 100, 90, 80"],
    dither: ["Dither", "Smoother when dim, but may shimmer"],
    white: ["White LED", "For RGBW: sent, off, or made from RGB by extract or add", "Default"],
    bits: ["Bits a colour", "8, or 16 for two channels a colour"],
    interpolate: ["Blend between frames", "Smoother, and one frame late"],
    dimmer: ["Dimmer channel", "One fader of a desk scales this strip"],
    ...fader("dimmer."),
    shape: ["Drawn on the shape", "Strips with the same name here are drawn as one picture"],
    points: ["Points on the shape", "The column and row of each pixel, from the top left"],
  },
  grid: {
    name: NAME,
    width: ["Width", "In pixels"],
    height: ["Height", "In pixels"],
    start: ["First LED", "Its corner, seen from the front. The Wiring test finds this"],
    wiring: ["Wired in", "Which way the LEDs run from there"],
    snake: ["Back and forth", "Every second run turns back"],
    map: ["Map", "For holes or odd wiring. Add one to the library under Sequences"],
    ...INPUTS,
  },
  fixture: {
    name: NAME,
    output: ["Output", "One that carries plain channels, such as dmx"],
    channels: ["Channels", "How many it takes"],
    address: ["DMX address", "After what comes before it if empty"],
    ...INPUTS,
    fseq: ["Sequence file", "If off, no song plays it but your own recordings"],
    follow_master: ["Follows the master", "As suits a dimmer pack"],
    on_loss: ["When data stops", "Zero for fog; hold keeps a moving head still", "zero, unless its output says hold"],
  },
  output: {
    name: NAME,
    driver: ["Driver", "How it is connected; virtual shows only here"],
    chip: ["Chip", "The kind of LED, of those that the driver can drive"],
    fps: ["Frames a second", "A slower rate for a long chain; the config’s if empty"],
    max_amps: ["Current limit, A", "Its fuse. Frames are dimmed to stay under it"],
    supply: ["Supply", "One that it shares with other outputs"],
    ma_per_channel: ["Current of one colour, mA", "Of one LED at full; the chip’s if empty"],
    on_loss: ["When data stops", "Hold the picture, go black, fade, show a colour or play a sequence"],
    loss_color: ["Loss colour", "Such as 255, 120, 0, or #ff7800"],
    loss_timeout: ["Loss timeout, s", "How long a silence counts as stopped"],
    xlights_ports: ["xLights ports", "In chain order, such as 1, 2, 9"],
    gpio: ["GPIO", "Its GPIO number, not its pin on the header"],
    device: ["Device", "Such as /dev/spidev0.0, /dev/leds0 or /dev/ttyUSB0; dpi finds its own"],
    clock_hz: ["Clock, Hz", "Only for chips with a clock line; lower it for long cables"],
    pass_through: ["Bypass the kernel’s gamma", "Leave it unless colours are wrong", "By kernel version"],
    dma: ["DMA channel", "Leave it unless another program uses it"],
    baud: ["Speed, baud", "As set on the controller"],
    adapter: ["DMX adapter", "Open is a bare UART or an Open DMX cable"],
    host: ["Send to", "A host name or address; for sACN also multicast"],
    port: ["Port", "The protocol’s usual one if empty"],
    offset: ["Offset, bytes", "Where the frame starts on the receiver"],
    universe: ["Universe", "The first to send"],
    size: SIZE,
    sync: ["Send sync", "The receiver then shows all universes at once"],
    priority: ["Priority", "From 0 to 200; the highest sender wins"],
    path: ["File", "A new one can be named only in the config file itself"],
  },
  supply: {
    name: NAME,
    max_amps: ["Current limit, A", "Its outputs are dimmed to stay under it together"],
  },
  look: {
    name: NAME,
    color: ["Colour", "Such as 255, 120, 0, or #ff7800"],
    playlist: ["Playlist", "Names in the library, played in turn in place of a colour"],
  },
  schedule: {
    at: ["Time", "Such as 22:00, sunset or sunrise"],
    days: ["Days", "Such as mon-fri, or sat, sun"],
    on: ["Switch the lights", "What the master’s switch is set to", "No change"],
    brightness: ["Brightness, %", "No change if empty"],
    offset_minutes: ["Later by, min", "Negative for earlier"],
    dates: ["Dates", "Month-day, such as 11-27..01-06; all year if empty"],
    look: ["Look", "What the strips show while nothing is sending", "No change"],
    fade_seconds: ["Fade, s", "How long the change takes"],
  },
  network: {
    bind: ["Listen on", "With any address but 0.0.0.0, multicast and broadcast are not heard"],
    interface: ["Multicast interface", "Such as eth0; every one if empty"],
    allow: ["Allowed senders", "Addresses or ranges; anyone if empty"],
  },
  sacn: {
    port: UDP_PORT,
    multicast: ["Multicast", "Also hears senders that do not send to this address"],
    merge: MERGE,
    sync_universe: ["Sync universe", "For xLights, whose data does not name it"],
  },
  artnet: { port: UDP_PORT, merge: MERGE, prefer: ["Preferred senders", "Addresses, best first"] },
  ddp: { port: UDP_PORT },
  web: {
    enabled: ["Enabled", "Off takes away this page and the API"],
    host: ["Listen on", "0.0.0.0 is every address of the controller"],
    port: ["Port", "The number after the colon in this page’s address"],
    mdns: ["Announce by mDNS", "Lets browsers find it by its .local name"],
    hosts: ["More host names", "Other names that it answers to, such as lights.example.com"],
  },
  xlights: {
    upload_from: ["Accept uploads from", "Addresses; nobody if empty"],
    port: ["Port", "For uploads; xLights expects 80"],
  },
  playback: {
    file: ["Sequence when data stops", "A name in the library"],
    folder: ["Library folder", "It can be moved only in the file itself"],
    playlist: ["Playlist", "Names in the library, played in turn in place of one sequence"],
  },
  multisync: {
    enabled: ["Follow a master", "Plays the library’s songs in step with FPP or xSchedule"],
    port: UDP_PORT,
    offset_ms: ["Play later, ms", "Negative for earlier"],
  },
  master: fader(""),
  location: { latitude: ["Latitude, °", "South is negative"], longitude: ["Longitude, °", "West is negative"] },
  mqtt: {
    host: ["Broker", "Host name or address; off if empty"],
    port: ["Port", "Usually 1883, or 8883 with TLS"],
    username: ["User name", "If the broker asks for one"],
    password: ["Password", "Never shown. Type it again when you change the host or the port"],
    password_file: ["Password file", "A new one can be named only in the file itself"],
    tls: ["Encrypt with TLS", "If the broker offers it"],
  },
};

export function wordsFor(holder, path) {
  const [words, key] = [WORDS[holder] ?? {}, path.join(".")];
  const [label, help, unset = "None"] = Object.hasOwn(words, key) ? words[key] : [path.at(-1)];
  return { label, help, unset, unit: label.match(/, (\S+)$/)?.[1] };
}
