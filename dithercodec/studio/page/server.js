// Questions to the server. The page's base address holds the token, so every address here is relative.

/** The pipeline's own message. `key` is the path of the setting at fault, if there is one. */
export class Refusal extends Error {
  /**
   * @param {string} message
   * @param {string[]} key
   */
  constructor(message, key = []) {
    super(message);
    this.key = key;
  }
}

export const STOPPED = "The studio has stopped, so nothing new can be computed.";

/** It says "lost" when the server does not answer, and "found" when it does. */
export const connection = new EventTarget();

/** @param {unknown} error */
export const wasCancelled = (error) => error instanceof DOMException && error.name === "AbortError";

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/**
 * @param {string} what
 * @param {object} question
 * @param {Asking} asking
 * @returns {Promise<any>}
 */
export function ask(what, question, asking = {}) {
  return post(what, JSON.stringify(question), asking.signal, (response) => answerIn(response, asking));
}

/**
 * @param {string} what
 * @param {object} question
 * @param {AbortSignal} [signal]
 */
export function askForBytes(what, question, signal) {
  return post(what, JSON.stringify(question), signal, (response) => response.arrayBuffer());
}

/**
 * @param {"open" | "settings" | "inks"} what
 * @param {File} file
 * @param {Asking & {job?: Job}} asking
 * @returns {Promise<any>}
 */
export async function upload(what, file, asking = {}) {
  try {
    await file.slice(0, 1).arrayBuffer();
  } catch {
    throw new Refusal(`${file.name}: it cannot be read. If it is a folder, choose the files in it`);
  }
  const query = new URLSearchParams({ name: file.name, job: asking.job ?? "" });
  return post(`${what}?${query}`, file, asking.signal, (response) => answerIn(response, asking));
}

/**
 * @template T
 * @param {string} address
 * @param {BodyInit} body
 * @param {AbortSignal | undefined} signal
 * @param {(response: Response) => Promise<T>} read
 */
async function post(address, body, signal, read) {
  try {
    const response = await fetch(address, { method: "POST", body, signal });
    if (response.status === 403) throw new TypeError("another run of the studio has this port now");
    connection.dispatchEvent(new Event("found"));
    if (!response.ok) throw new Refusal(await response.text());
    const answer = await read(response);
    signal?.throwIfAborted();
    return answer;
  } catch (error) {
    signal?.throwIfAborted();
    if (!(error instanceof TypeError)) throw error;
    connection.dispatchEvent(new Event("lost"));
    throw new Refusal(STOPPED);
  }
}

/**
 * Each line is a report of progress, but for the last.
 * @param {Response} response
 * @param {Asking} asking
 */
async function answerIn(response, { onProgress, onWarning }) {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let last,
    pending = "";
  for (let piece = await reader?.read(); piece && !piece.done; piece = await reader?.read()) {
    const lines = (pending + piece.value).split("\n");
    pending = lines.pop() ?? "";
    for (const line of lines) {
      last = JSON.parse(line);
      if (last.progress) onProgress?.(last.progress);
    }
  }
  if (!last || last.progress) throw new TypeError("the answer broke off");
  if (last.error) throw new Refusal(last.error, last.key);
  for (const warning of last.warnings) onWarning?.(warning);
  return last.answer;
}
