// `make lint` checks that this use of the npm package has the right types.

import * as zarrita from "zarrita";

import { decode, DithError, zarrCodec, type Part } from "../../decoder/js/index.js";

zarrita.registry.set("dithercodec", () => zarrCodec);

export async function firstPart(bytes: Uint8Array | ArrayBuffer): Promise<Part | DithError["code"]> {
  // @ts-expect-error It has no reconstructor that estimates.
  await decode(bytes, { reconstruct: "smooth" });
  // @ts-expect-error It takes bytes, not a path.
  await decode("photo.dith");
  try {
    return (await decode(bytes, { reconstruct: "plain", maxBytes: 1e6 })).parts[0];
  } catch (error) {
    if (error instanceof DithError) return error.code;
    throw error;
  }
}
