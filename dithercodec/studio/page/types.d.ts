// What the server and the page say to each other. answers.py has the server's half.

type Medium = "image" | "audio";
type Job = "source" | "encode" | "reduce";
type SideName = "left" | "right";
type Slot = SideName | "source";
type Pair = [number, number];

/** The keys of a YAML pipeline, or the parameters of one plugin. */
type Settings = Record<string, any>;
type Side = { job: Job; settings: Settings };
type Sides = Record<Medium, Record<SideName, Side>>;
type Ink = { colour: string; device: string; index: number };

interface Control {
  key: string;
  help: string;
  /** What it admits, in words. */
  accepts: string;
  default: any;
  choices: any[];
  slider: { min: number; max: number; step: number } | null;
}

interface PluginControl extends Control {
  /** The parameters that cannot be given together with this one. */
  excludes: string[];
  isMain: boolean;
}

interface KeyControl extends Control {
  media: Medium[];
  /** The key without which this one means nothing. */
  needs: string | null;
  prepares: boolean;
}

type PluginFacts = { name: string; help: string; media: Medium[]; controls: PluginControl[] };
type FormatFacts = PluginFacts & { suffix: string };

interface Catalogue {
  plugins: Record<string, PluginFacts[]>;
  metrics: PluginFacts[];
  keys: KeyControl[];
  presets: { name: string; help: string; media: Medium[]; side: Side }[];
  palettes: Record<string, Ink[]>;
  /** The keys that the source takes from the other side. */
  geometry: string[];
  /** The parameters that ask for a step. */
  steps: string[];
  onlyToEncode: string[];
}

type Outline = { rate: number; frames: number; longest: number; peaks: number[] };
type DisplayRange = { usual: Pair; stretched: Pair; whole: Pair };

interface OpenFile {
  number: number;
  name: string;
  about: string;
  medium: Medium;
  depth: number;
  isSample: boolean;
  warnings: string[];
  sound: Outline | null;
  ranges: (DisplayRange | null)[];
}

interface Start {
  run: string;
  files: OpenFile[];
  firstFile: number | null;
  firstSides: Record<Medium, Side>;
  sampleSides: Partial<Record<Medium, Side>>;
  problems: string[];
  largestUpload: number;
  catalogue: Catalogue;
}

type Question = { file: number; side: Side; slot: Slot };
type Part = { width: number; height: number; frames: number; bands: number; error: number };
type Distribution = { masses: Pair[]; densities: [number, number, number][] };

interface Recipe {
  bound: string;
  levels: string;
  /** The plugins in use, whether the settings name them or not. */
  chosen: Record<string, Settings>;
  usualBits: number | null;
  inks: Ink[] | null;
  distribution: Distribution;
  /** The dither's parameter that the trade is drawn over; empty if it has none. */
  knob: string;
}

type Result = { recipe: Recipe | null; parts: Part[]; warnings: string[]; sourceBytes: number };
/** A result, with the question that it answers. */
type Shown = { question: Question; result: Result };

type Size = { bytes: number; bitsPerSample: number; format: string };
type Score = {
  name: string;
  value: number | string;
  reason: string | null;
  unit: string;
  better: string;
  help: string;
};
/** `part` says which part of the signal the figures are from, unless it is the whole. */
type Scores = { scores: Score[]; part: string | null };
type Trade = { key: string; points: { value: number; bytes: number; scores: Score[] }[]; part: string | null };

type Progress = { share?: number; label?: string };
type Asking = { signal?: AbortSignal; onProgress?: (progress: Progress) => void; onWarning?: (text: string) => void };

/** What shows results: the viewer of pictures, or the player of sound. */
interface Stage {
  /** Resolves once the result can be seen or heard. Until then, the one before it stays. */
  show(slot: SideName, shown: Shown, signal: AbortSignal): Promise<void>;
}

/** One row of a form. It is made once for its `id`, and then only updated, so that it keeps the focus. */
type Row = { id: string; make: () => Field; state?: any };
type Field = { element: HTMLElement; update: (state: any) => void };
/** `isPassing` is true while a slider is still being dragged. */
type Change = (value: any, isPassing?: boolean) => void;

/** Without a zoom, the picture fits the window. `ranges` has one for each part. */
type Place = { zoom?: number; centre?: Pair; sheet?: number; ranges?: Pair[]; passage?: Pair };

interface View {
  file: number | null;
  divider: number;
  showsError: boolean;
  showsInks: boolean;
  folds: Record<string, boolean>;
  /** By the number of each file: where the user was in it. */
  places: Record<number, Place>;
}
