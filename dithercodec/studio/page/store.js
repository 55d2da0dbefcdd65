// The user's work: the settings of each side with their history, and how the page is looked at.
// It is saved in the browser, so that it outlasts a reload, and the settings outlast the server.

import { isSame } from "./settings.js";

export const SIDES = /** @type {const} */ (["left", "right"]);
const KEY = "dithercodec-studio-1";
const MOST_STEPS = 200;
const SAVE_DELAY = 200;

export class Store extends EventTarget {
  /** @type {Sides[]} */ #past = [];
  /** @type {Sides[]} */ #future = [];
  #isDragging = false;
  #saving = 0;
  #run;
  #forOwnFiles;
  #forSamples;
  /** The settings of an earlier run of the studio, until the user takes or dismisses them. @type {Sides | null} */
  earlier = null;
  /** @type {View} */
  view = { file: null, divider: 0.5, showsError: false, showsInks: true, folds: {}, places: {} };

  /** @param {Start} start */
  constructor({ run, firstSides, sampleSides, firstFile }) {
    super();
    this.#forOwnFiles = besideSource(firstSides);
    this.#forSamples = besideSource({ ...firstSides, ...sampleSides });
    /** @type {Sides} */
    this.sides = this.#forSamples;
    this.view.file = firstFile;
    this.#run = run;
    const saved = load();
    if (saved?.run === run) {
      ({ sides: this.sides, past: this.#past, future: this.#future, view: this.view, earlier: this.earlier } = saved);
    } else if (saved) {
      this.earlier = saved.past.length ? saved.sides : saved.earlier;
    }
    addEventListener("pagehide", () => this.#saving && this.#saveNow());
  }

  get canUndo() {
    return this.#past.length > 0;
  }

  get canRedo() {
    return this.#future.length > 0;
  }

  /**
   * All the changes of one drag of a slider make one step to undo.
   * @param {Medium} medium
   * @param {SideName} name
   * @param {Side} side
   */
  setSide(medium, name, side, isPassing = false) {
    this.setSides({ ...this.sides, [medium]: { ...this.sides[medium], [name]: side } }, isPassing);
  }

  /** @param {Sides} sides */
  setSides(sides, isPassing = false) {
    const isNew = !isSame(sides, this.sides);
    if (isNew && !this.#isDragging) this.#past = [...this.#past, this.sides].slice(-MOST_STEPS);
    this.#isDragging = isPassing && (isNew || this.#isDragging);
    if (!isNew) return;
    this.#future = [];
    this.#become(sides);
  }

  /** The samples' settings are far too coarse for real work, so they go with the samples unless they were changed. */
  leaveSamples() {
    /** @param {Medium} medium */
    const kept = (medium) => {
      const isUntouched = isSame(this.sides[medium], this.#forSamples[medium]);
      return (isUntouched ? this.#forOwnFiles : this.sides)[medium];
    };
    this.#become({ image: kept("image"), audio: kept("audio") });
  }

  undo() {
    this.#step(this.#past, this.#future);
  }

  redo() {
    this.#step(this.#future, this.#past);
  }

  /**
   * Where the user is in a file. Change it, and then call `save`.
   * @param {OpenFile} file
   */
  placeIn(file) {
    return (this.view.places[file.number] ??= {});
  }

  save() {
    this.#saving ||= setTimeout(() => this.#saveNow(), SAVE_DELAY);
  }

  /**
   * @param {Sides[]} from
   * @param {Sides[]} to
   */
  #step(from, to) {
    const sides = from.pop();
    if (!sides) return;
    to.push(this.sides);
    this.#isDragging = false;
    this.#become(sides);
  }

  /** @param {Sides} sides */
  #become(sides) {
    this.sides = sides;
    this.save();
    this.dispatchEvent(new Event("change"));
  }

  #saveNow() {
    const { sides, view, earlier } = this;
    clearTimeout(this.#saving);
    this.#saving = 0;
    try {
      localStorage[KEY] = JSON.stringify({
        run: this.#run,
        sides,
        past: this.#past,
        future: this.#future,
        view,
        earlier,
      });
    } catch {
      this.dispatchEvent(new Event("unsaved"));
    }
  }
}

/**
 * @param {Record<Medium, Side>} sides
 * @returns {Sides}
 */
function besideSource({ image, audio }) {
  return {
    image: { left: { ...image, job: "source" }, right: image },
    audio: { left: { ...audio, job: "source" }, right: audio },
  };
}

function load() {
  try {
    return JSON.parse(localStorage[KEY]);
  } catch {
    return null; // nothing is saved yet, or the browser keeps nothing
  }
}
