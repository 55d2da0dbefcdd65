// A file may hold many pictures: parts, each with frames, each with bands. One slider steps through them all.

/** @param {Part[]} parts */
export function sheetCount(parts) {
  return parts.reduce((count, { frames, bands }) => count + frames * bands, 0);
}

/**
 * The picture with this number, or else the last.
 * @param {Part[]} parts
 * @param {number} number
 */
export function sheetAt(parts, number) {
  let [part, rest] = [0, Math.min(number, sheetCount(parts) - 1)];
  while (rest >= parts[part].frames * parts[part].bands) rest -= sheetCount([parts[part++]]);
  return { part, frame: Math.floor(rest / parts[part].bands), band: rest % parts[part].bands };
}

/**
 * @param {Part[]} parts
 * @param {number} number
 */
export function sheetInWords(parts, number) {
  const { part, frame, band } = sheetAt(parts, number);
  /** @type {[string, number, number][]} */
  const counts = [
    ["part", part, parts.length],
    ["frame", frame, parts[part].frames],
    ["band", band, parts[part].bands],
  ];
  return counts
    .filter(([, , count]) => count > 1)
    .map(([word, place, count]) => `${word} ${place + 1} of ${count}`)
    .join(", ");
}
