// The codec for zarrita. Each chunk is a .dith file, with the samples in the order in which the array stores them.

import { decode, DithError } from "./decode.js";

/** @typedef {{ dataType: string, shape: number[] }} Meta */

/** @param {number[]} lengths */
const product = (lengths) => lengths.reduce((all, length) => all * length, 1);

class ZarrCodec {
  kind = "array_to_bytes";
  #meta;

  /** @param {Meta} meta */
  constructor(meta) {
    this.#meta = meta;
  }

  /**
   * The configuration is for writing. A chunk says all that it takes to read it.
   * @param {unknown} _configuration
   * @param {Meta} meta
   */
  static fromConfig(_configuration, meta) {
    return new ZarrCodec(meta);
  }

  encode() {
    throw new DithError("unsupported", "dithercodec only reads in JavaScript. Write the array with Python");
  }

  /** @param {Uint8Array} bytes */
  async decode(bytes) {
    const { dataType, shape } = this.#meta;
    const isBool = dataType === "bool";
    const { parts } = await decode(bytes);
    const [{ data, type }] = parts;
    if (parts.length > 1 || data.length !== product(shape) || type !== (isBool ? "uint8" : dataType)) {
      const held = `${type} (${parts[0].shape.join(", ")})`;
      throw new DithError("damaged", `a chunk holds ${held}, where the array has ${dataType} (${shape.join(", ")})`);
    }
    const stride = shape.map((_, axis) => product(shape.slice(axis + 1)));
    return { data: isBool ? new Truths(/** @type {Uint8Array} */ (data)) : data, shape, stride };
  }
}

/** Booleans as zarrita has them: bytes of 0 and 1, which `get` and iteration give as false and true. */
class Truths {
  BYTES_PER_ELEMENT = 1;
  byteOffset = 0;
  #bytes;

  /** @param {Uint8Array} samples those of a picture of one bit: 0 or 255 */
  constructor(samples) {
    this.#bytes = samples.map((sample) => Number(sample > 0));
    this.buffer = this.#bytes.buffer;
    this.length = this.byteLength = samples.length;
  }

  /** @param {number} index */
  get(index) {
    return this.#bytes[index] > 0;
  }

  *[Symbol.iterator]() {
    for (const byte of this.#bytes) yield byte > 0;
  }
}

export const zarrCodec = ZarrCodec;
