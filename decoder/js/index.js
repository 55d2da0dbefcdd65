export { decode, DithError } from "./decode.js";
export { zarrCodec } from "./zarr.js";
