// Sound: one passage of the source and of each side, to switch between while it plays, and their spectra.

import { Abx } from "./abx.js";
import { find, isTyping, say } from "./dom.js";
import { report } from "./notices.js";
import { Passage } from "./passage.js";
import { Player } from "./player.js";
import { ask, askForBytes, messageOf, wasCancelled } from "./server.js";
import { isSame } from "./settings.js";
import { SPECTROGRAM_CELLS, drawAnalysis } from "./sound_pictures.js";

const SLOTS = /** @type {const} */ (["source", "left", "right"]);
const NAMES = { source: "the source", left: "the left side", right: "the right side" };
/** A passage is faded over so many seconds at each end, so that its loop does not click. */
const EDGE = 0.004;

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
  #passage = new Passage(
    () => this.#changePassage(),
    (share) => this.#seek(share),
  );
  /** Whether to play as soon as a new passage has arrived. */
  #playsOn = false;
  /** @type {Slot} */ #heard = "right";
  #reloading = new AbortController();
  #errorBox = find("#hear-error", HTMLInputElement);
  #store;

  /** @param {import("./store.js").Store} store */
  constructor(store) {
    this.#store = store;
    this.#connectTransport();
    new ResizeObserver(() => this.#file && this.#drawSpectra()).observe(find("#spectrum", SVGSVGElement));
  }

  /** @param {OpenFile | null} file */
  open(file) {
    if (file === this.#file) return;
    this.#reloading.abort();
    for (const track of Object.values(this.#tracks)) track.drawing.abort();
    this.#player.clear();
    this.#tracks = {};
    this.#playsOn = false;
    this.#file = file;
    if (!file?.sound) return;
    this.#passage.open(file.sound, this.#store.placeIn(file).passage);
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
      start: this.#passage.ends[0],
      stop: this.#passage.ends[1],
      error: slot !== "source" && this.#errorBox.checked,
    });
    const passage = wanted();
    const samples = new Float32Array(await askForBytes("samples", { ...question, passage }, signal));
    if (replaces && this.#tracks[slot] !== replaces) return;
    if (!isSame(passage, wanted())) return this.#load(slot, question, signal, replaces);
    const old = this.#tracks[slot];
    const track = { ...old, question, isError: passage.error, drawing: new AbortController() };
    old?.drawing.abort();
    this.#tracks[slot] = track;
    this.#player.set(slot, bufferOf(samples, passage.stop - passage.start, this.#passage.rate), this.#levelOf(track));
    this.#hear(this.#heard);
    this.#analyse(track, passage).catch((error) => wasCancelled(error) || report(messageOf(error)));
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
      if (!wasCancelled(error)) report(messageOf(error));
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
    this.#drawPosition();
    this.#drawSpectra();
  }

  #drawSpectra() {
    const audible = this.#tracks[this.#audible()];
    const spectra = SLOTS.flatMap((slot) =>
      this.#tracks[slot]?.spectrum ? [{ slot, levels: this.#tracks[slot].spectrum }] : [],
    );
    const subject = (audible?.isError ? "the error of " : "") + NAMES[this.#audible()];
    drawAnalysis(spectra, audible?.spectrogram, subject, this.#passage.rate);
  }

  #drawPosition() {
    const { share, isPlaying } = this.#player;
    this.#passage.showPosition(share);
    for (const play of document.querySelectorAll("button.play"))
      say(/** @type {HTMLElement} */ (play), isPlaying ? "Pause" : "Play");
  }

  async #changePassage() {
    if (!this.#file) return;
    this.#store.placeIn(this.#file).passage = this.#passage.ends;
    this.#store.save();
    this.#playsOn ||= this.#player.isPlaying;
    this.#player.clear();
    this.#drawPosition();
    if ((await this.#reload()) && this.#playsOn) this.#play();
  }

  #play() {
    this.#playsOn = false;
    try {
      this.#player.play();
    } catch (error) {
      report(`This browser cannot play the sound: ${messageOf(error)}`);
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
      this.#playsOn = this.#passage.isFollowed;
      if (this.#playsOn) this.#passage.goOn();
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
