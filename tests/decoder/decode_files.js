// node decode_files.js OPTIONS FILE...: for each file, its parts with a hash in place of their samples, or its error.

import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";

import { decode, DithError } from "dithercodec";

const [options, ...paths] = process.argv.slice(2);

async function outcome(path) {
  try {
    const { parts } = await decode(await readFile(path), JSON.parse(options));
    return parts.map(({ data, ...facts }) => ({
      ...facts,
      array: data.constructor.name,
      sha256: createHash("sha256").update(data).digest("hex"),
    }));
  } catch (error) {
    if (!(error instanceof DithError)) throw error;
    return { code: error.code, message: error.message };
  }
}

for (const each of await Promise.all(paths.map(outcome))) console.log(JSON.stringify(each));
