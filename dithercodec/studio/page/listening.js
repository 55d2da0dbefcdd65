// Sound: one passage of the source and of each side, to switch between while it plays, and their spectra.

import { Abx } from "./abx.js";
import { clamp, find, isTyping, make, onDrag, say, shareAcross } from "./dom.js";
import { Player } from "./player.js";
import { drawSpectra } from "./plots.js";
import { ask, askForBytes, messageOf, wasCancelled } from "./server.js";
import { SPECTROGRAM_CELLS, drawOutline, drawSpectrogram, levelsIn } from "./sound_pictures.js";
import { clock } from "./words.js";

const SLOTS = /** @type {const} */ (["source", "left", "right"]);
const NAMES = { source: "the source", left: "the left side", right: "the right side" };
const SHORTEST_SECONDS = 0.1;
/** A passage is faded over so many seconds at each end, so that its loop does not click. */
const EDGE = 0.004;
const LEAST_DRAG = 4;

/**
 * @typedef {object} Track
 * @property {Question} question
 * @property {boolean} isError whether what the player has of it is its error
 * @property {number[]} [spectrum] that of the source, or of a side's error
 * @property {ArrayBuffer} [spectrogram]
 * @property {AbortController} drawing
 */

/** @implements {Stage} */
export class Listening {
  #player = new Player();
  #abx = new Abx(this.#player, () => this.#hear(this.#heard));
  /** @type {Partial<Record<Slot, Track>>} */ #tracks = {};
  /** @type {OpenFile | null} */ #file = null;
  /** @type {Outline} */ #outline = { rate: 1, frames: 1, longest: 1, peaks: [] };
  /** The first frame, and the one after the last. @type {Pair} */ #passage = [0, 1];
  /** @type {Slot} */ #heard = "right";
  #reloading = new AbortController();
  #errorBox = find("#hear-error", HTMLInputElement);
  #store;
  #report;

  /**
   * @param {import("./store.js").Store} store
   * @param {(message: string) => void} report
   */
  constructor(store, report) {
    this.#store = store;
    this.#report = report;
    this.#connectTransport();
    this.#connectPassage();
    new ResizeObserver(() => this.#file && this.#drawSpectra()).observe(find("#spectrum", SVGSVGElement));
  }

  /** @param {OpenFile | null} file */
  open(file) {
    if (file === this.#file) return;
    this.#reloading.abort();
    for (const track of Object.values(this.#tracks)) track.drawing.abort();
    this.#player.clear();
    this.#tracks = {};
    this.#file = file;
    if (!file?.sound) return;
    this.#outline = file.sound;
    this.#passage = this.#store.placeIn(file).passage ?? [0, Math.min(file.sound.frames, file.sound.longest)];
    drawOutline(find("#outline polygon", SVGPolygonElement), file.sound.peaks);
    /** @type {Question} */
    const question = { file: file.number, side: { job: "source", settings: {} }, slot: "source" };
    this.#tracks.source = { question, isError: false, drawing: new AbortController() };
    this.#reload();
    this.#hear(this.#heard);
  }

  /** @type {Stage["show"]} */
  async show(name, { question, result }, signal) {
    if (result.recipe) return this.#load(name, question, signal);
    this.#tracks[name]?.drawing.abort();
    delete this.#tracks[name];
    this.#hear(this.#heard);
  }

  /**
   * Give the player a track's passage, and then draw it.
   * @param {Slot} slot
   * @param {Question} question
   * @param {AbortSignal} signal
   * @param {Track} [replaces] if given, nothing is done where a newer track has taken this one's place
   * @returns {Promise<void>}
   */
  async #load(slot, question, signal, replaces) {
    const wanted = () => ({
      start: this.#passage[0],
      stop: this.#passage[1],
      error: slot !== "source" && this.#errorBox.checked,
    });
    const passage = wanted();
    const samples = new Float32Array(await askForBytes("samples", { ...question, passage }, signal));
    if (replaces && this.#tracks[slot] !== replaces) return;
    if (JSON.stringify(passage) !== JSON.stringify(wanted())) return this.#load(slot, question, signal, replaces);
    const old = this.#tracks[slot];
    const track = { ...old, question, isError: passage.error, drawing: new AbortController() };
    old?.drawing.abort();
    this.#tracks[slot] = track;
    this.#player.set(slot, bufferOf(samples, passage.stop - passage.start, this.#outline.rate), this.#levelOf(track));
    this.#hear(this.#heard);
    this.#analyse(track, passage).catch((error) => wasCancelled(error) || this.#report(messageOf(error)));
  }

  /** @type {(track: Track, passage: object) => Promise<void>} */
  async #analyse(track, passage) {
    const { question, drawing } = track;
    const ofSpectrum = { ...passage, error: question.slot !== "source" };
    track.spectrum = await ask("spectrum", { ...question, passage: ofSpectrum }, { signal: drawing.signal });
    track.spectrogram = await askForBytes(
      "spectrogram",
      { ...question, passage, cells: SPECTROGRAM_CELLS },
      drawing.signal,
    );
    this.#drawSpectra();
  }

  /** Fetch all tracks again, as for another passage. Resolves to whether they are there. */
  async #reload() {
    this.#reloading.abort();
    const { signal } = (this.#reloading = new AbortController());
    try {
      await Promise.all(
        Object.values(this.#tracks).map((track) => this.#load(track.question.slot, track.question, signal, track)),
      );
      return true;
    } catch (error) {
      if (!wasCancelled(error)) this.#report(messageOf(error));
      return false;
    }
  }

  /** @param {Track} track */
  #levelOf({ isError }) {
    return isError ? 10 ** (Number(find("#boost", HTMLSelectElement).value) / 20) : 1;
  }

  /** The track that was chosen; or, while there is none such, the nearest thing to it. */
  #audible() {
    return /** @type {Slot[]} */ ([this.#heard, "right", "left"]).find((slot) => this.#tracks[slot]) ?? "source";
  }

  /** @param {Slot} slot */
  #hear(slot) {
    this.#heard = slot;
    if (!this.#abx.isOpen) this.#player.hear(this.#audible());
    for (const each of SLOTS) {
      const radio = find(`#tracks [value=${each}]`, HTMLInputElement);
      Object.assign(radio, { checked: each === this.#audible(), disabled: !this.#tracks[each] });
    }
    find("#open-abx", HTMLButtonElement).disabled = Object.keys(this.#tracks).length < 2;
    find("#boost-tool", HTMLElement).hidden = !this.#errorBox.checked;
    this.#drawPassage();
    this.#drawSpectra();
  }

  #drawSpectra() {
    const { rate } = this.#outline;
    const audible = this.#tracks[this.#audible()];
    const drawn = SLOTS.filter((slot) => this.#tracks[slot]?.spectrum);
    const curves = drawn.map((slot) => ({ levels: this.#tracks[slot]?.spectrum ?? [], kind: `of-${slot}` }));
    const levels = levelsIn(curves.map((curve) => curve.levels));
    drawSpectra(find("#spectrum", SVGSVGElement), curves, rate, levels[0]);
    drawSpectrogram(find("#spectrogram", HTMLCanvasElement), audible?.spectrogram, levels);
    const subject = (audible?.isError ? "the error of " : "") + NAMES[this.#audible()];
    say(find("#spectrogram-title", HTMLElement), `Spectrogram of ${subject}`);
    say(
      find("#spectrogram-scale", HTMLElement),
      `0 to ${rate / 2000} kHz upwards; dark is ${levels[0]} dB, light ${levels[1]} dB`,
    );
    const keys = drawn.map((slot) =>
      make("span", { className: `key of-${slot}` }, slot === "source" ? slot : `${slot} side's error`),
    );
    find("#spectrum-keys", HTMLElement).replaceChildren(...keys);
  }

  #drawPassage([start, stop] = this.#passage) {
    const { frames, rate, longest } = this.#outline;
    Object.assign(find("#window", HTMLElement).style, {
      left: `${(100 * start) / frames}%`,
      width: `${(100 * (stop - start)) / frames}%`,
    });
    this.#passageBoxes().forEach((box, end) => {
      if (document.activeElement !== box) box.value = String(Number(([start, stop][end] / rate).toFixed(2)));
    });
    const part = `${clock(start / rate)} to ${clock(stop / rate)}`;
    say(
      find("#spectrum-title", HTMLElement),
      `Spectrum of ${stop - start < frames ? part + " only" : "the whole sound"}`,
    );
    say(
      find("#passage-help", HTMLElement),
      `Drag across the sound to choose a passage${frames > longest ? ` of up to ${longest / rate} s` : ""}.`,
    );
    this.#drawPosition();
  }

  #drawPosition() {
    const [[start, stop], { share, isPlaying }] = [this.#passage, this.#player];
    for (const cursor of document.querySelectorAll("#listening .cursor"))
      /** @type {HTMLElement} */ (cursor).style.left = `${100 * share}%`;
    say(find("#clock", HTMLElement), clock((start + share * (stop - start)) / this.#outline.rate));
    for (const play of document.querySelectorAll(".play"))
      say(/** @type {HTMLElement} */ (play), isPlaying ? "Pause" : "Play");
  }

  #passageBoxes() {
    return ["#from", "#to"].map((selector) => find(selector, HTMLInputElement));
  }

  /**
   * The nearest passage that is allowed.
   * @type {(start: number, stop: number) => Pair}
   */
  #allowed(start, stop) {
    const { frames, rate, longest } = this.#outline;
    const shortest = Math.min(Math.ceil(SHORTEST_SECONDS * rate), frames);
    const first = clamp(Math.round(start), 0, frames - shortest);
    return [first, clamp(Math.round(stop), first + shortest, Math.min(first + longest, frames))];
  }

  /** @type {(start: number, stop: number, plays?: boolean) => Promise<void>} */
  async #choose(start, stop, plays = this.#player.isPlaying) {
    if (!this.#file) return;
    this.#passage = this.#store.placeIn(this.#file).passage = this.#allowed(start, stop);
    this.#store.save();
    this.#player.clear();
    this.#drawPassage();
    if ((await this.#reload()) && plays) this.#play();
  }

  #play() {
    try {
      this.#player.play();
    } catch (error) {
      this.#report(`This browser cannot play the sound: ${messageOf(error)}`);
    }
    const follow = () => {
      this.#drawPosition();
      if (this.#player.isPlaying) requestAnimationFrame(follow);
    };
    follow();
  }

  #togglePlay() {
    if (this.#player.isPlaying) this.#player.pause();
    else this.#play();
  }

  #connectTransport() {
    for (const play of document.querySelectorAll(".play")) play.addEventListener("click", () => this.#togglePlay());
    find("#tracks", HTMLElement).onchange = ({ target }) => this.#hear(/** @type {any} */ (target).value);
    const loopBox = find("#loop", HTMLInputElement);
    loopBox.onchange = () => this.#player.setLoops(loopBox.checked);
    this.#errorBox.onchange = () => {
      this.#hear(this.#errorBox.checked && this.#heard === "source" ? "right" : this.#heard);
      this.#reload();
    };
    find("#boost", HTMLSelectElement).onchange = () => {
      for (const [slot, track] of Object.entries(this.#tracks)) this.#player.setLevel(slot, this.#levelOf(track));
    };
    find("#open-abx", HTMLButtonElement).onclick = async () => {
      this.#errorBox.checked = false;
      loopBox.checked = true;
      this.#player.setLoops(true);
      const tracks = SLOTS.filter((slot) => this.#tracks[slot]).map((slot) => ({ slot, name: NAMES[slot] }));
      if (await this.#reload()) this.#abx.open(tracks, () => this.#player.isPlaying || this.#play());
    };
    this.#player.onEnd = () => {
      const [stop, { frames, longest }] = [this.#passage[1], this.#outline];
      if (stop - this.#passage[0] === longest && stop < frames) this.#choose(stop, stop + longest, true);
    };
    addEventListener("keydown", (event) => {
      const { key, target, ctrlKey, metaKey, altKey } = event;
      const isForOthers =
        isTyping(target) || target instanceof HTMLSelectElement || document.querySelector("dialog[open]");
      if (!this.#file || isForOthers || ctrlKey || metaKey || altKey) return;
      const slot = SLOTS[Number(key) - 1];
      if (slot && this.#tracks[slot]) this.#hear(slot);
      const takesSpace = target instanceof Element && target.matches("button, summary, [type=checkbox]");
      if (key !== " " || takesSpace) return;
      event.preventDefault();
      this.#togglePlay();
    });
  }

  #connectPassage() {
    const outline = find("#outline", HTMLElement);
    onDrag(outline, (now, first, isLast) => {
      const [from, to] = [first, now]
        .map((event) => shareAcross(event, outline) * this.#outline.frames)
        .sort((a, b) => a - b);
      const [[start, stop], isDrag] = [this.#passage, Math.abs(now.clientX - first.clientX) > LEAST_DRAG];
      if (isDrag && !isLast) this.#drawPassage(this.#allowed(from, to));
      else if (isDrag) this.#choose(from, to);
      else if (isLast && start <= from && from <= stop) this.#seek((from - start) / (stop - start));
      else if (isLast) this.#choose(from, from + stop - start);
    });
    const spectrogram = find("#spectrogram", HTMLCanvasElement);
    spectrogram.onclick = (event) => this.#seek(shareAcross(event, spectrogram));
    const boxes = this.#passageBoxes();
    boxes.forEach((box, end) => {
      box.onblur = () => this.#drawPassage();
      box.onchange = () => {
        const [frame, [start, stop]] = [box.valueAsNumber * this.#outline.rate, this.#passage];
        if (Number.isNaN(frame)) return;
        if (end) this.#choose(Math.max(start, frame - this.#outline.longest), frame);
        else this.#choose(frame, frame < stop ? stop : frame + stop - start);
      };
    });
    find("#whole", HTMLButtonElement).onclick = () => this.#choose(0, this.#outline.frames);
  }

  /** @param {number} share */
  #seek(share) {
    this.#player.seek(share);
    this.#drawPosition();
  }
}

/**
 * @param {Float32Array<ArrayBuffer>} samples one channel after the other
 * @param {number} length
 * @param {number} sampleRate
 */
function bufferOf(samples, length, sampleRate) {
  const buffer = new AudioBuffer({ length, sampleRate, numberOfChannels: samples.length / length });
  const edge = Math.min(Math.round(EDGE * sampleRate), length >> 1);
  for (let channel = 0; channel < buffer.numberOfChannels; channel++) {
    const own = samples.subarray(channel * length, (channel + 1) * length);
    for (let frame = 0; frame < edge; frame++) {
      own[frame] *= frame / edge;
      own[length - 1 - frame] *= frame / edge;
    }
    buffer.copyToChannel(own, channel);
  }
  return buffer;
}
