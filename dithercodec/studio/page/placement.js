// Where a picture lies on the screen, and which tile of it the server has to send. All lengths are device pixels.

import { clamp } from "./dom.js";

/** From 1 up they are whole, so that every pixel of the picture is a square of equal size. */
const ZOOMS = [
  1 / 64,
  1 / 32,
  1 / 16,
  1 / 12,
  1 / 8,
  1 / 6,
  1 / 4,
  1 / 3,
  1 / 2,
  2 / 3,
  1,
  2,
  3,
  4,
  6,
  8,
  12,
  16,
  24,
  32,
];
/** A picture of up to so many pixels on the screen is fetched whole, so that panning needs no more. */
const WHOLE_PIXELS = 2.5e6;
const MARGIN = 128;
const LONGEST_SIDE = 16384;

/**
 * @typedef {{width: number, height: number}} Extent
 * @typedef {{x: number, y: number, scale: number}} Placement where a picture's corner lies, and how large its pixels are
 * @typedef {{box: number[], size: number[]}} Tile a rectangle of the picture, and the size that it is sent at
 */

/**
 * @param {Extent} picture
 * @param {Extent} room
 */
export function zoomToFit(picture, room) {
  const zoom = Math.min(room.width / picture.width, room.height / picture.height);
  return zoom >= 1 ? Math.min(Math.floor(zoom), Math.max(...ZOOMS)) : zoom;
}

/**
 * @param {number} zoom
 * @param {number} direction 1 to zoom in, and -1 to zoom out
 */
export function nextZoom(zoom, direction) {
  return (
    (direction > 0 ? ZOOMS.find((each) => each > zoom * 1.05) : ZOOMS.findLast((each) => each < zoom / 1.05)) ?? zoom
  );
}

/**
 * Both sides share one frame. A picture of another size is fitted into it.
 * @param {Extent} picture
 * @param {Extent} frame
 * @param {number} zoom
 * @param {Pair} centre the point of the frame, in shares of its sides, that lies in the middle of the room
 * @param {DOMRect} room
 * @returns {Placement}
 */
export function place(picture, frame, zoom, centre, room) {
  const scale = zoom * Math.min(frame.width / picture.width, frame.height / picture.height);
  return {
    x: Math.round(room.x + room.width / 2 + (0.5 - centre[0]) * frame.width * zoom - (picture.width * scale) / 2),
    y: Math.round(room.y + room.height / 2 + (0.5 - centre[1]) * frame.height * zoom - (picture.height * scale) / 2),
    scale,
  };
}

/**
 * The server does the shrinking, in linear light. A browser's own would darken a dither, and give it moiré.
 * @param {Extent} picture
 * @param {Placement} placement
 * @param {Extent} screen
 * @returns {Tile}
 */
export function tileFor(picture, { x, y, scale }, screen) {
  const shrink = Math.min(scale, 1);
  const isSmall = picture.width * picture.height * shrink ** 2 <= WHOLE_PIXELS;
  /** @type {(side: number, corner: number, seen: number) => Pair} */
  const span = (side, corner, seen) => {
    if (isSmall && side * shrink <= LONGEST_SIDE) return [0, side];
    const start = clamp(Math.floor((-MARGIN - corner) / scale), 0, side - 1);
    return [start, clamp(Math.ceil((seen + MARGIN - corner) / scale), start + 1, side) - start];
  };
  const [[left, width], [top, height]] = [span(picture.width, x, screen.width), span(picture.height, y, screen.height)];
  return {
    box: [left, top, width, height],
    size: [width, height].map((side) => Math.max(Math.round(side * shrink), 1)),
  };
}
