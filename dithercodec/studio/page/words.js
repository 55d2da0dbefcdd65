// Numbers as people read them.

/**
 * With about three significant digits.
 * @param {number | string} value
 */
export function figure(value) {
  if (typeof value === "string") return value.replace("inf", "∞");
  const size = Math.abs(value);
  if (size >= 1e7 || (size && size < 1e-3)) return value.toExponential(1);
  return String(size >= 1000 ? Math.round(value) : Number(value.toPrecision(3)));
}

/** @param {number} count */
export function bytes(count) {
  const power = Math.min(Math.floor(Math.log10(Math.max(count, 1)) / 3), 3);
  return `${figure(count / 1000 ** power)} ${["bytes", "kB", "MB", "GB"][power]}`;
}

/** @param {number} seconds */
export function clock(seconds) {
  const tenths = Math.round(10 * seconds);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
}

/** @param {string} text */
export function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
