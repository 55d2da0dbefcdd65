// From the bytes of a file to typed arrays.

import { withLibrary } from "./library.js";

/** @import { Options, Part, SampleType, Samples } from "./index.js" */
/** @import { Library } from "./library.js" */
/** @typedef {import("./index.js").DithError["code"]} Code */

/**
 * What exports.c says of a part.
 * @typedef {Pick<Part, "type" | "shape" | "depth"> & StatedNumbers & { plane: Part["plane"] | "" }} Stated
 * @typedef {Record<"size" | "rate" | "bound" | "share" | "floor", number>} StatedNumbers
 */

/** Both are in the order of their numbers in dith.h. */
const RECONSTRUCTORS = [undefined, "plain", "subtractive"];
/** @type {Code[]} */
const FAILURES = ["damaged", "unsupported", "too-large", "bad-argument"];
const USUAL_MAX_BYTES = 2 ** 30;
const ADDRESSABLE = 2 ** 31;

/** @type {Record<SampleType, new (buffer: ArrayBuffer) => Samples>} */
const ARRAYS = {
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  uint64: BigUint64Array,
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  int64: BigInt64Array,
  float16: Reflect.get(globalThis, "Float16Array") ?? Uint16Array,
  float32: Float32Array,
  float64: Float64Array,
};

export class DithError extends Error {
  name = "DithError";

  /**
   * @param {Code} code
   * @param {string} message
   */
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

/** @type {typeof import("./index.js").decode} */
export async function decode(bytes, options = {}) {
  const input = viewOf(bytes);
  const { reconstructor, maxBytes } = checked(options);
  return withLibrary((library) =>
    withMemory(library, input.length, (address) => {
      library.bytesAt(address).set(input);
      const file = library.call.dith_open(address, input.length, reconstructor, library.call.error_address());
      if (!file) throw failure(library);
      try {
        return { parts: partsOf(library, file, maxBytes) };
      } finally {
        library.call.dith_close(file);
      }
    }),
  );
}

/** @param {unknown} bytes */
function viewOf(bytes) {
  if (ArrayBuffer.isView(bytes)) return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  // Not instanceof, since the buffer may come from another frame.
  if (/ArrayBuffer]$/.test(Object.prototype.toString.call(bytes))) {
    return new Uint8Array(/** @type {ArrayBufferLike} */ (bytes));
  }
  throw new DithError("bad-argument", "decode takes the bytes of a .dith file, as a Uint8Array or an ArrayBuffer");
}

/** @param {Options} options */
function checked({ reconstruct, maxBytes = USUAL_MAX_BYTES, ...others }) {
  const [unknown] = Object.keys(others);
  const reconstructor = RECONSTRUCTORS.indexOf(reconstruct);
  if (unknown) throw new DithError("bad-argument", `unknown option '${unknown}'. Choices: reconstruct, maxBytes`);
  if (reconstructor < 0) throw new DithError("bad-argument", "reconstruct is 'plain' or 'subtractive'");
  if (!(maxBytes >= 0)) throw new DithError("bad-argument", "maxBytes is a number of bytes");
  return { reconstructor, maxBytes };
}

/** @param {Library} library */
function failure(library) {
  return new DithError(FAILURES[library.call.error_status() - 1], library.textAt(library.call.error_message()));
}

/**
 * @template T
 * @param {Library} library
 * @param {number} size
 * @param {(address: number) => T} work
 */
function withMemory(library, size, work) {
  const address = size < ADDRESSABLE ? library.call.malloc(size || 1) : 0;
  if (!address) throw new DithError("too-large", `WebAssembly has no room for ${size} bytes`);
  try {
    return work(address);
  } finally {
    library.call.free(address);
  }
}

/**
 * @param {Library} library
 * @param {number} file
 * @param {number} maxBytes
 */
function partsOf(library, file, maxBytes) {
  /** @type {Stated[]} */
  const stated = [];
  for (let json; (json = library.call.describe_part(file, stated.length));) {
    stated.push(JSON.parse(library.textAt(json)));
  }
  const total = stated.reduce((sum, { size }) => sum + size, 0);
  if (total > maxBytes) {
    throw new DithError("too-large", `its samples take ${total} bytes. If you trust the file, raise maxBytes`);
  }
  if (library.call.dith_verify(file, library.call.error_address())) throw failure(library);
  return stated.map((part, number) => described(part, samplesOf(library, file, number, part.size)));
}

/**
 * @param {Library} library
 * @param {number} file
 * @param {number} number
 * @param {number} size
 */
function samplesOf(library, file, number, size) {
  return withMemory(library, size, (address) => {
    if (library.call.dith_decode_part(file, number, address, size, library.call.error_address())) {
      throw failure(library);
    }
    return library.bytesAt(address, size).slice().buffer;
  });
}

/**
 * @param {Stated} stated
 * @param {ArrayBuffer} samples
 * @returns {Part}
 */
function described({ type, shape, depth, rate, plane, bound, share, floor }, samples) {
  return {
    data: new ARRAYS[type](samples),
    shape,
    bound: bound < 0 ? null : bound,
    relativeBound: share < 0 ? null : { share, floor },
    type,
    depth,
    rate: rate || null,
    plane: plane || null,
  };
}
