// node read_arrays.js FOLDER...: for each Zarr array, its shape and its values in C order, as zarrita reads them.

import { readFile } from "node:fs/promises";

import { zarrCodec } from "dithercodec";
import * as zarrita from "zarrita";

zarrita.registry.set("dithercodec", () => zarrCodec);
zarrita.registry.set("numcodecs.dithercodec", () => zarrCodec);

function storeOf(folder) {
  const get = (key) => readFile(folder + key).catch(() => undefined);
  const getRange = async (key, { offset, length, suffixLength }) =>
    (await get(key))?.subarray(...(suffixLength ? [-suffixLength] : [offset, offset + length]));
  return { get, getRange };
}

function inOrder(values, [length, ...shape], [apart, ...stride], first = 0) {
  if (length === undefined) return String(values[first]);
  return Array.from({ length }, (_, i) => inOrder(values, shape, stride, first + i * apart));
}

for (const folder of process.argv.slice(2)) {
  try {
    const array = await zarrita.open(storeOf(folder), { kind: "array" });
    const { data, shape, stride } = await zarrita.get(array);
    console.log(JSON.stringify(inOrder([...data], shape, stride)));
  } catch (error) {
    console.log(JSON.stringify({ message: (error.cause ?? error).message }));
  }
}
