/** The samples' type, as NumPy and Zarr name it. */
export type SampleType = `${"int" | "uint"}${8 | 16 | 32 | 64}` | `float${16 | 32 | 64}`;

/** A Float16Array, without needing a TypeScript library that knows of those. */
type HalfArray = typeof globalThis extends { Float16Array: { prototype: infer Instance } } ? Instance : never;

export type Samples =
  | Uint8Array
  | Uint16Array
  | Uint32Array
  | BigUint64Array
  | Int8Array
  | Int16Array
  | Int32Array
  | BigInt64Array
  | HalfArray
  | Float32Array
  | Float64Array;

/** A picture, a sound, a stack of frames, or one plane of a video. */
export interface Part {
  /** The samples, in C order. Where there is no Float16Array, float16 comes as a Uint16Array of its bit patterns. */
  data: Samples;
  /** As in Python: any axes of frames, then (rows, columns, channels) or (instants, channels). A single channel may
   * have no axis. */
  shape: number[];
  /** No sample is further than this from its source; null if the file makes no such claim. */
  bound: number | null;
  /** Nor further than the larger of `floor` and that `share` of its size. */
  relativeBound: { share: number; floor: number } | null;
  type: SampleType;
  /** In bits. Pictures of 1, 2 and 4 bits are scaled to 0..255; all others keep their values. */
  depth: number;
  /** Of a sound, in hertz. */
  rate: number | null;
  /** Of a video. */
  plane: "Y" | "Cb" | "Cr" | "A" | "RGB" | null;
}

export interface Options {
  /** Replaces the reconstructor that the file names. `plain` leaves the dither in. */
  reconstruct?: "plain" | "subtractive";
  /** A file whose samples would take more is refused before anything is allocated. The default is 2^30. */
  maxBytes?: number;
}

/** The samples in the bytes of a .dith file. It rejects with a DithError if the file cannot be read. */
export function decode(bytes: ArrayBufferView | ArrayBufferLike, options?: Options): Promise<{ parts: Part[] }>;

export class DithError extends Error {
  constructor(code: DithError["code"], message: string);
  /** With `unsupported`, the message names what the decoder lacks. */
  readonly code: "damaged" | "unsupported" | "too-large" | "bad-argument";
}

/**
 * The codec for zarrita: `zarrita.registry.set("dithercodec", () => zarrCodec)`. It only reads.
 *
 * zarrita's types say that every codec gives bytes, and comes in a promise. Neither is so, and no true type would fit.
 */
export const zarrCodec: any;
