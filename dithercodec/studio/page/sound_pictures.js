// A sound as pictures: its outline, and a spectrogram.

export const SPECTROGRAM_CELLS = /** @type {Pair} */ ([900, 256]);

/** From the quietest level to the loudest. They rise evenly in lightness. */
const HEAT = [
  [4, 4, 16],
  [52, 16, 96],
  [140, 40, 124],
  [222, 74, 102],
  [252, 160, 104],
  [252, 250, 200],
];
const COLOURS = Array.from({ length: 256 }, (_, level) => {
  const place = (level / 256) * (HEAT.length - 1);
  const [low, high] = HEAT.slice(Math.floor(place));
  return [...low.map((value, channel) => value + (place % 1) * (high[channel] - value)), 255];
});

/**
 * @param {SVGPolygonElement} polygon in a box from 0 to 1 across, and from -1 to 1 down
 * @param {number[]} peaks
 */
export function drawOutline(polygon, peaks) {
  const highest = Math.max(...peaks) || 1;
  const upper = peaks.map((peak, place) => [place / (peaks.length - 1 || 1), Math.max(peak / highest, 0.01)]);
  polygon.setAttribute("points", [...upper, ...upper.map(([x, y]) => [x, -y]).reverse()].join(" "));
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {ArrayBuffer} [levels] a byte for each cell; without them the canvas is cleared
 */
export function drawSpectrogram(canvas, levels) {
  const image = new ImageData(...SPECTROGRAM_CELLS);
  [canvas.width, canvas.height] = SPECTROGRAM_CELLS;
  if (levels) new Uint8Array(levels).forEach((level, cell) => image.data.set(COLOURS[level], 4 * cell));
  canvas.getContext("2d")?.putImageData(image, 0, 0);
}
