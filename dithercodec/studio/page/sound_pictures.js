// A sound as pictures: its outline, its spectra and a spectrogram.

import { clamp, find, make, say } from "./dom.js";
import { drawSpectra } from "./plots.js";

/** The level of a cell that is 0, as in sound.py. 255 is full scale. */
const FLOOR_DB = -210;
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
 * @param {{slot: Slot, levels: number[]}[]} spectra that of the source, and that of each side's error
 * @param {ArrayBuffer | undefined} spectrogram
 * @param {string} subject what the spectrogram is of
 * @param {number} rate
 */
export function drawAnalysis(spectra, spectrogram, subject, rate) {
  const [low, high] = levelsIn(spectra.map(({ levels }) => levels));
  const curves = spectra.map(({ slot, levels }) => ({ levels, kind: `of-${slot}` }));
  const keys = spectra.map(({ slot }) =>
    make("span", { className: `key of-${slot}` }, slot === "source" ? slot : `${slot} side's error`),
  );
  drawSpectra(find("#spectrum", SVGSVGElement), curves, rate, low);
  find("#spectrum-keys", HTMLElement).replaceChildren(...keys);
  drawSpectrogram(find("#spectrogram", HTMLCanvasElement), spectrogram, [low, high]);
  say(find("#spectrogram-title", HTMLElement), `Spectrogram of ${subject}`);
  say(find("#spectrogram-scale", HTMLElement), `0 to ${rate / 2000} kHz upwards; dark is ${low} dB, light ${high} dB`);
}

/**
 * The levels worth showing: from below the quietest spectrum's noise to above the loudest one's peak.
 * @param {number[][]} spectra
 * @returns {Pair}
 */
function levelsIn(spectra) {
  const medians = spectra.map((levels) => levels.toSorted((a, b) => a - b)[levels.length >> 1]);
  const noise = Math.min(-60, ...medians.filter((median) => median > FLOOR_DB));
  const peak = Math.max(noise + 30, ...spectra.map((levels) => Math.max(...levels)));
  return [Math.max(10 * Math.floor(noise / 10) - 10, FLOOR_DB), Math.min(10 * Math.ceil(peak / 10) + 10, 0)];
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {ArrayBuffer | undefined} cells a byte for each; without them the canvas is cleared
 * @param {Pair} levels those that get the darkest and the lightest colour
 */
function drawSpectrogram(canvas, cells, [low, high]) {
  const shares = Array.from({ length: 256 }, (_, byte) => (FLOOR_DB * (1 - byte / 255) - low) / (high - low));
  const colours = Uint8Array.from(shares.flatMap(heatOf));
  const [image, pixels] = [new ImageData(...SPECTROGRAM_CELLS), new Uint32Array(colours.buffer)];
  new Uint32Array(image.data.buffer).set(
    Uint32Array.from(new Uint8Array(cells ?? new ArrayBuffer(0)), (byte) => pixels[byte]),
  );
  [canvas.width, canvas.height] = SPECTROGRAM_CELLS;
  canvas.getContext("2d")?.putImageData(image, 0, 0);
}

/** @param {number} share */
function heatOf(share) {
  const place = clamp(share, 0, 0.999) * (HEAT.length - 1);
  const [low, high] = HEAT.slice(Math.floor(place));
  return [...low.map((value, channel) => value + (place % 1) * (high[channel] - value)), 255];
}
