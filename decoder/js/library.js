// The C decoder as WebAssembly: its functions, and its memory.

import { BINARY } from "./binary.js";

/**
 * @typedef {object} Exports addresses are signed here, so one may be negative
 * @property {WebAssembly.Memory} memory
 * @property {() => void} _initialize
 * @property {(size: number) => number} malloc
 * @property {(address: number) => void} free
 * @property {(bytes: number, size: number, reconstructor: number, error: number) => number} dith_open
 * @property {(file: number, error: number) => number} dith_verify
 * @property {(file: number, part: number, samples: number, size: number, error: number) => number} dith_decode_part
 * @property {(file: number) => void} dith_close
 * @property {(file: number, part: number) => number} describe_part
 * @property {() => number} error_address
 * @property {() => number} error_status
 * @property {() => number} error_message
 */

/** Memory can only grow, so an instance that has come to hold more is not kept. */
const MOST_IDLE_BYTES = 256 << 20;

/** @type {Promise<WebAssembly.Module> | undefined} */
let compiled;
/** @type {Promise<Library> | undefined} */
let shared;

export class Library {
  /** @param {Exports} exports */
  constructor(exports) {
    this.call = exports;
    exports._initialize();
  }

  /**
   * A view that lasts until the next call.
   * @param {number} address
   * @param {number} [size]
   */
  bytesAt(address, size) {
    return new Uint8Array(this.call.memory.buffer, address >>> 0, size);
  }

  /** @param {number} address */
  textAt(address) {
    const bytes = this.bytesAt(address);
    return String.fromCharCode(...bytes.subarray(0, bytes.indexOf(0)));
  }
}

function binary() {
  const text = atob(BINARY);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

async function instantiate() {
  compiled ??= WebAssembly.compile(binary());
  const { exports } = await WebAssembly.instantiate(await compiled);
  return new Library(/** @type {Exports} */ (/** @type {unknown} */ (exports)));
}

/**
 * Runs `work` to its end without a pause, so calls that overlap can share one instance.
 * @template T
 * @param {(library: Library) => T} work
 */
export async function withLibrary(work) {
  const library = await (shared ??= instantiate());
  try {
    return work(library);
  } finally {
    if (library.call.memory.buffer.byteLength > MOST_IDLE_BYTES) shared = undefined;
  }
}
