// The types that the modules share. Those of the service's answers have only the fields that the page reads.

type View = import("./render.js").Description | string | false | null | undefined | View[];
type Handler = (event: any) => unknown;
type Props = { [name: string]: any; [name: `on${string}`]: Handler };
/** The body of a question or a message. Text is a paragraph, and a list of texts is a list. */
type Prose = (View | (() => View))[];
type Json = Record<string, any>;
type Path = (string | number)[];
type Entry = Omit<import("./state/draft/draft.js").Entry, "values"> & { values: Json };

type Prop = { name: string; output: string; state: string; input?: string; silent_for?: number } & Json;
type Output = { name: string; state: string; detail: string; amps: number; wanted_amps: number } & Json;
type Fix = { edits: Json[]; changes: string[] };
type Fault = { message: string; path: Path; line?: number; form: { path: Path; advice: string } };
type Condition = { words: string; tone?: string; state?: string };
type Master = { on?: boolean; brightness?: number; look?: string };
type Look = { name: string; color: number[] | null; playlist: string[] };
type Changed = { undo?: number; tag?: string; saved?: boolean; notes?: string[] } & Json;
type RigStrip = { name: string; output: number; pixels: number; group: number; null_end: number; order: string } & Json;
/** A grid, or a model that is drawn. `strips` are numbers in the rig. */
type Shape = { name: string; strips: number[]; grid: Json | null };
type Rig = { shapes: Shape[]; strips: RigStrip[]; fixtures: Json[]; outputs: { name: string }[]; looks: Look[] };
/** What a test lights: a strip, an output, or with neither everything. */
type Names = { strip: string | null; output: string | null };
type Target = { names: Names; strips: RigStrip[]; output?: { name: string } };
type Upload = { id: number; file: File; cancelling: AbortController; share?: number; fault?: string };
type Library = { sequences: Json[]; playlist: string[]; playback_file?: Json; room_bytes: number } & Json;
/** The part of a universe that a strip, fixture or fader takes. `before` counts its channels in earlier ones. */
type Piece = { user: Json; start: number; length: number; before: number };
type Cause = Problem & { followers: Problem[]; worst: string; key: string };

interface Problem {
  code: string;
  severity: "error" | "warning" | "info";
  headline: string;
  action: string;
  detail: string;
  caused_by?: string;
  strips?: string[];
  fix?: Fix;
  test?: { pattern: "length" | "order"; strips: string[] };
}

interface Status extends Json {
  uptime: number;
  config: { tag: string; edited: boolean; edited_at?: number; stand_in?: boolean };
  master: Master;
  inputs: Record<string, Json>;
  sources: Json[];
  supplies: Json[];
  outputs: Output[];
  strips: Prop[];
  fixtures: Prop[];
  problems: Problem[];
}

/** One screen of a search for a length or a colour order. `answers` are rows of choices about the pattern `lit`. */
type Step = { body: View; lit?: Json; answers?: Choice[][]; choices?: Choice[] };
type NextStep = () => Promise<Step | null>;
type Choice = { label: string; next: NextStep | "again" | "back" | "start"; kind?: string };
