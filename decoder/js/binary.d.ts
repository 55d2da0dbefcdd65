/** The decoder's WebAssembly, in base64. The build writes it into a module, which every bundler can take as it is. */
export const BINARY: string;
