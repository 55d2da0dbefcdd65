// What steers the viewer: pointer and keys on its canvas and divider, and the tools above and below it.

import { clamp, find, onDrag, say } from "./dom.js";
import { sheetCount, sheetInWords } from "./sheets.js";
import { figure, sentence } from "./words.js";

const WHEEL_NOTCH = 50;
const PAN_KEYS = new Map([
  ["ArrowLeft", [1, 0]],
  ["ArrowRight", [-1, 0]],
  ["ArrowUp", [0, 1]],
  ["ArrowDown", [0, -1]],
]);
const PAN_STEP = 60;

/**
 * @typedef {object} Facts what the viewer now shows
 * @property {Part[]} parts
 * @property {number} part
 * @property {Place} place
 * @property {number} zoom
 * @property {number} errorReach
 * @property {boolean} hasInks
 * @property {Pair | null} range
 * @property {DisplayRange | null} ranges
 */

export class PictureTools {
  #sheet = find("#sheet", HTMLInputElement);
  #rangeBoxes = ["#black", "#white"].map((selector) => find(selector, HTMLInputElement));
  /** @type {Facts | null} */ #facts = null;
  #viewer;
  #view;

  /**
   * @param {import("./viewer.js").Viewer} viewer
   * @param {View} view
   */
  constructor(viewer, view) {
    this.#viewer = viewer;
    this.#view = view;
    this.#connectCanvas(find("#canvas", HTMLElement));
    this.#connectDivider(find("#divider", HTMLElement));
    this.#connectTools();
  }

  /** @param {Facts | null} facts */
  show(facts) {
    this.#facts = facts;
    find("#picture-tools", HTMLElement).hidden = !facts;
    if (!facts) return;
    const { parts, place, range } = facts;
    const { showsError, showsInks } = this.#view;
    const reach = figure(facts.errorReach);
    say(find("#zoom", HTMLElement), `${Math.max(Math.round(100 * facts.zoom), 1)}%`);
    find("#show-error", HTMLInputElement).checked = showsError;
    say(find("#error-scale", HTMLElement), showsError ? `Black is −${reach}, grey 0 and white +${reach}.` : "");
    find("#show-inks", HTMLInputElement).checked = showsInks;
    find("#inks-tool", HTMLElement).hidden = !facts.hasInks;
    find("#sheets", HTMLElement).hidden = sheetCount(parts) < 2;
    const ariaValueText = sheetInWords(parts, place.sheet ?? 0);
    Object.assign(this.#sheet, { max: sheetCount(parts) - 1, value: place.sheet ?? 0, ariaValueText });
    say(find("#sheet-name", HTMLElement), sentence(ariaValueText));
    find("#range", HTMLElement).hidden = !range;
    this.#rangeBoxes.forEach((box, end) => {
      if (range && document.activeElement !== box) box.value = String(Number(range[end].toPrecision(7)));
    });
  }

  /** @param {HTMLElement} canvas */
  #connectCanvas(canvas) {
    const viewer = this.#viewer;
    /** @type {(across: number, down: number) => void} */
    const pan = (across, down) => viewer.pan(across * devicePixelRatio, down * devicePixelRatio);
    /** @type {PointerEvent} */
    let last;
    onDrag(canvas, (now, start) => {
      if (now !== start) pan(now.clientX - last.clientX, now.clientY - last.clientY);
      last = now;
    });
    let turned = 0;
    const onWheel = (/** @type {WheelEvent} */ event) => {
      event.preventDefault();
      const isPinch = event.ctrlKey;
      turned += event.deltaY * (event.deltaMode ? WHEEL_NOTCH : isPinch ? 3 : 1);
      if (Math.abs(turned) < WHEEL_NOTCH) return;
      viewer.zoomBy(-Math.sign(turned), event);
      turned = 0;
    };
    canvas.addEventListener("wheel", onWheel, { passive: false });
    canvas.onkeydown = ({ key, ctrlKey, metaKey }) => {
      const [across, down] = PAN_KEYS.get(key) ?? [0, 0];
      if (ctrlKey || metaKey) return;
      if (across || down) pan(across * PAN_STEP, down * PAN_STEP);
      else if (["+", "=", "-"].includes(key)) viewer.zoomBy(key === "-" ? -1 : 1);
      else if (["0", "1"].includes(key)) viewer.resetZoom(Number(key) || undefined);
    };
  }

  /** @param {HTMLElement} divider */
  #connectDivider(divider) {
    /** @param {number} share */
    const moveTo = (share) => {
      this.#view.divider = clamp(share, 0, 1);
      this.#viewer.moved();
    };
    onDrag(divider, ({ clientX }) => moveTo(this.#viewer.shareOfRoom(clientX)));
    divider.onkeydown = ({ key }) => {
      const step = { ArrowLeft: -0.02, ArrowDown: -0.02, ArrowRight: 0.02, ArrowUp: 0.02, Home: -1, End: 1 }[key];
      if (step) moveTo(this.#view.divider + step);
    };
  }

  #connectTools() {
    const [viewer, view] = [this.#viewer, this.#view];
    /** @type {(selector: string, type: string, act: (input: HTMLInputElement) => void) => void} */
    const on = (selector, type, act) =>
      find(selector, HTMLElement).addEventListener(type, ({ target }) => {
        act(/** @type {HTMLInputElement} */ (target));
        viewer.moved(0);
      });
    on("#zoom-in", "click", () => viewer.zoomBy(1));
    on("#zoom-out", "click", () => viewer.zoomBy(-1));
    on("#zoom-fit", "click", () => viewer.resetZoom());
    on("#zoom-exact", "click", () => viewer.resetZoom(1));
    on("#show-error", "change", ({ checked }) => (view.showsError = checked));
    on("#show-inks", "change", ({ checked }) => (view.showsInks = checked));
    on("#sheet", "input", () => this.#stepSheet(0));
    on("#sheet-back", "click", () => this.#stepSheet(-1));
    on("#sheet-on", "click", () => this.#stepSheet(1));
    on("#range", "change", () => this.#setRange(this.#rangeBoxes.map((box) => box.valueAsNumber)));
    on("#range-stretch", "click", () => this.#setRange(this.#facts?.ranges?.stretched));
    on("#range-whole", "click", () => this.#setRange(this.#facts?.ranges?.whole));
  }

  /** @param {number} step */
  #stepSheet(step) {
    if (this.#facts) this.#facts.place.sheet = clamp(this.#sheet.valueAsNumber + step, 0, Number(this.#sheet.max));
  }

  /** @param {number[] | undefined} ends */
  #setRange(ends) {
    if (this.#facts && ends?.every(Number.isFinite))
      (this.#facts.place.ranges ??= [])[this.#facts.part] = [ends[0], ends[1]];
  }
}
