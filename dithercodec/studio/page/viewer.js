// Pictures: two sides on one canvas, under a divider, with shared pan and zoom.

import { clamp, find, make } from "./dom.js";
import { report } from "./notices.js";
import { PictureTools } from "./picture_tools.js";
import { nextZoom, place, tileFor, zoomToFit } from "./placement.js";
import { askForBytes, messageOf, wasCancelled } from "./server.js";
import { isSame } from "./settings.js";
import { sheetAt } from "./sheets.js";
import { SIDES } from "./store.js";

const GAP = 12;
/** In milliseconds: how long a pan or a zoom has to rest before sharper tiles are fetched. */
const REST = 60;

/**
 * @typedef {{view: any, image: HTMLCanvasElement, picture: Part}} Loaded a tile, and the view that it answers
 * @typedef {object} Layer one side
 * @property {Shown} shown
 * @property {Loaded[]} tiles the latest last. Before it may lie one of the whole picture, to fill in during a pan
 * @property {AbortController} [loading]
 */

/** @implements {Stage} */
export class Viewer {
  #canvas = find("#canvas", HTMLCanvasElement);
  #divider = find("#divider", HTMLElement);
  /** @type {Partial<Record<SideName, Layer>>} */ #layers = {};
  /** @type {OpenFile | null} */ #file = null;
  /** @type {Place} */ #place = {};
  /** The part of the canvas that the panels leave free. */
  #room = new DOMRect();
  #resting = 0;
  #tools;
  #store;

  /** @param {import("./store.js").Store} store */
  constructor(store) {
    this.#store = store;
    this.#tools = new PictureTools(this, store.view);
    new ResizeObserver(() => this.arrange()).observe(this.#canvas);
    addEventListener("resize", () => this.arrange()); // on a screen of another density, the canvas keeps its size
  }

  /** @param {OpenFile | null} file */
  open(file) {
    if (file === this.#file) return;
    for (const layer of Object.values(this.#layers)) layer.loading?.abort();
    this.#layers = {};
    this.#file = file;
    this.#place = file ? this.#store.placeIn(file) : {};
    this.#draw();
  }

  /** Find the free room again, as after a change to the window or to a panel. */
  arrange() {
    const { clientWidth, clientHeight } = this.#canvas;
    const [left, right] = SIDES.map((name) => {
      const panel = find(`#${name}`, HTMLElement);
      return GAP + (panel.dataset.job === "source" ? 0 : panel.offsetWidth + GAP);
    });
    const sides = [left, GAP, Math.max(clientWidth - left - right, 100), Math.max(clientHeight - 2 * GAP, 100)];
    const room = new DOMRect(...sides.map((length) => length * devicePixelRatio));
    if (isSame(room, this.#room)) return;
    this.#room = room;
    this.#canvas.width = Math.round(clientWidth * devicePixelRatio);
    this.#canvas.height = Math.round(clientHeight * devicePixelRatio);
    this.moved();
  }

  /** @type {Stage["show"]} */
  async show(name, shown, signal) {
    const results = { ...this.#results(), [name]: shown.result };
    const [before, after] = [this.#frame(), this.#frame(results)];
    const isResized = before?.width !== after?.width || before?.height !== after?.height;
    if (isResized && this.#layers[name]) this.#place.zoom = this.#place.centre = undefined;
    const tile = await this.#load(shown, this.#viewOf(shown.result, results), signal);
    this.#layers[name]?.loading?.abort();
    this.#layers[name] = { shown, tiles: [tile] };
    this.#draw();
    this.#refresh();
  }

  /** @returns {Partial<Record<SideName, Result>>} */
  #results() {
    return { left: this.#layers.left?.shown.result, right: this.#layers.right?.shown.result };
  }

  /** @param {Result} result */
  #pictureOf({ parts }) {
    return parts[sheetAt(parts, this.#place.sheet ?? 0).part];
  }

  /** The picture whose pixels the zoom counts in: a dithered one, if there is one. */
  #frame({ left, right } = this.#results()) {
    const result = [right, left].find((each) => each?.recipe) ?? right ?? left;
    return result && this.#pictureOf(result);
  }

  /** @param {Part} frame */
  #zoom(frame) {
    return this.#place.zoom ?? zoomToFit(frame, this.#room);
  }

  /** @type {(picture: Part, frame?: Part) => import("./placement.js").Placement} */
  #placementOf(picture, frame = this.#frame() ?? picture) {
    return place(picture, frame, this.#zoom(frame), this.#place.centre ?? [0.5, 0.5], this.#room);
  }

  /** The error that is shown as white. Both sides have the same, so that they can be compared. */
  #errorReach({ left, right } = this.#results()) {
    return Math.max(...[left, right].map((result) => (result ? this.#pictureOf(result).error : 0))) || 1;
  }

  /** @param {number} part */
  #rangeOf(part) {
    return this.#place.ranges?.[part] ?? this.#file?.ranges[part]?.usual ?? null;
  }

  /**
   * What to ask the server for, so that a result fills the screen.
   * @param {Result} result
   */
  #viewOf(result, results = this.#results()) {
    const { showsError, showsInks } = this.#store.view;
    const sheet = sheetAt(result.parts, this.#place.sheet ?? 0);
    const picture = this.#pictureOf(result);
    const tile = tileFor(picture, this.#placementOf(picture, this.#frame(results)), this.#canvas);
    const error = showsError && result.recipe ? this.#errorReach(results) : null;
    return { ...tile, ...sheet, range: this.#rangeOf(sheet.part), error, inks: showsInks || !result.recipe?.inks };
  }

  /**
   * @param {Shown} shown
   * @param {any} view
   * @param {AbortSignal} signal
   * @returns {Promise<Loaded>}
   */
  async #load({ question, result }, view, signal) {
    const [width, height] = view.size;
    const samples = new Uint8ClampedArray(await askForBytes("pixels", { ...question, view }, signal));
    const image = make("canvas", { width, height });
    image.getContext("2d")?.putImageData(new ImageData(samples, width, height), 0, 0);
    return { view, image, picture: result.parts[view.part] };
  }

  /** Fetch the tiles that the view now needs. */
  #refresh() {
    for (const layer of Object.values(this.#layers)) {
      const view = this.#viewOf(layer.shown.result);
      if (layer.loading || isSame(view, layer.tiles.at(-1)?.view)) continue;
      const { signal } = (layer.loading = new AbortController());
      /** @param {Loaded} tile */
      const isBackdrop = ({ view: old, picture }) =>
        isSame({ ...old, size: view.size }, { ...view, box: [0, 0, picture.width, picture.height] });
      this.#load(layer.shown, view, signal).then(
        (tile) => {
          layer.loading = undefined;
          layer.tiles = [...(isBackdrop(tile) ? [] : layer.tiles.filter(isBackdrop).slice(-1)), tile];
          this.#draw();
          this.#refresh();
        },
        (error) => {
          layer.loading = undefined;
          if (!wasCancelled(error)) report(messageOf(error));
        },
      );
    }
  }

  /** Draw the view anew, and then fetch what it lacks. */
  moved(delay = REST) {
    this.#store.save();
    this.#draw();
    clearTimeout(this.#resting);
    this.#resting = setTimeout(() => this.#refresh(), delay);
  }

  #draw() {
    const { width, height } = this.#canvas;
    const context = this.#canvas.getContext("2d");
    const split = Math.round(this.#room.x + this.#store.view.divider * this.#room.width);
    if (!context) return;
    context.clearRect(0, 0, width, height);
    for (const name of SIDES) {
      context.save();
      context.beginPath();
      context.rect(name === "left" ? 0 : split, 0, name === "left" ? split : width - split, height);
      context.clip();
      for (const { view, image, picture } of this.#layers[name]?.tiles ?? []) {
        const { x, y, scale } = this.#placementOf(picture);
        const [left, top, wide, high] = view.box.map((/** @type {number} */ length) => Math.round(length * scale));
        context.imageSmoothingEnabled = scale < 1 || image.width < view.box[2];
        context.clearRect(x + left, y + top, wide, high);
        context.drawImage(image, x + left, y + top, wide || 1, high || 1);
      }
      context.restore();
    }
    this.#divider.style.left = `${split / devicePixelRatio}px`;
    this.#divider.ariaValueNow = String(Math.round(100 * this.#store.view.divider));
    this.#tools.show(this.#facts());
  }

  /** @returns {import("./picture_tools.js").Facts | null} */
  #facts() {
    const { left, right } = this.#results();
    const [parts, frame] = [(right ?? left)?.parts, this.#frame()];
    if (!parts || !frame) return null;
    const { part } = sheetAt(parts, this.#place.sheet ?? 0);
    return {
      parts,
      part,
      place: this.#place,
      zoom: this.#zoom(frame),
      errorReach: this.#errorReach(),
      hasInks: Boolean(left?.recipe?.inks ?? right?.recipe?.inks),
      range: this.#rangeOf(part),
      ranges: this.#file?.ranges[part] ?? null,
    };
  }

  /**
   * Move the picture by so many device pixels.
   * @type {(across: number, down: number) => void}
   */
  pan(across, down) {
    const frame = this.#frame();
    if (!frame) return;
    const [[x, y], zoom] = [this.#place.centre ?? [0.5, 0.5], this.#zoom(frame)];
    this.#place.centre = [clamp(x - across / zoom / frame.width, 0, 1), clamp(y - down / zoom / frame.height, 0, 1)];
    this.moved();
  }

  /**
   * @param {number} direction
   * @param {MouseEvent} [pointer] the place that is to stay where it is; by default the middle
   */
  zoomBy(direction, pointer) {
    const frame = this.#frame();
    if (!frame) return;
    const [old, { x, y, width, height }] = [this.#zoom(frame), this.#room];
    const growth = (this.#place.zoom = nextZoom(old, direction)) / old - 1;
    const across = pointer ? pointer.offsetX * devicePixelRatio - x - width / 2 : 0;
    const down = pointer ? pointer.offsetY * devicePixelRatio - y - height / 2 : 0;
    this.pan(-across * growth, -down * growth);
  }

  /** @param {number} [zoom] by default the one that fits */
  resetZoom(zoom) {
    this.#place.zoom = zoom;
    if (!zoom) this.#place.centre = undefined;
    this.moved(0);
  }

  /** @param {number} x in CSS pixels from the left of the canvas */
  shareOfRoom(x) {
    return (x * devicePixelRatio - this.#room.x) / this.#room.width;
  }
}
