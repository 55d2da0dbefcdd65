// The passage of a sound that is played and analysed, and the waveform and boxes by which it is chosen.

import { clamp, find, onDrag, say, shareAcross } from "./dom.js";
import { drawOutline } from "./sound_pictures.js";
import { clock } from "./words.js";

const SHORTEST_SECONDS = 0.1;
/** In pixels. A shorter drag is a click. */
const LEAST_DRAG = 4;

export class Passage {
  /** The first frame, and the one after the last. @type {Pair} */ ends = [0, 1];
  /** @type {Outline} */ #outline = { rate: 1, frames: 1, longest: 1, peaks: [] };
  #boxes = ["#from", "#to"].map((selector) => find(selector, HTMLInputElement));
  #onChange;

  /**
   * @param {() => void} onChange
   * @param {(share: number) => void} onSeek called for a click within the passage
   */
  constructor(onChange, onSeek) {
    this.#onChange = onChange;
    this.#connectWaveform(find("#outline", HTMLElement), onSeek);
    this.#connectBoxes();
    const spectrogram = find("#spectrogram", HTMLCanvasElement);
    spectrogram.onclick = (event) => onSeek(shareAcross(event, spectrogram));
  }

  get rate() {
    return this.#outline.rate;
  }

  /** Whether it ends only because a passage can be no longer. */
  get isFollowed() {
    const [start, stop] = this.ends;
    return stop - start === this.#outline.longest && stop < this.#outline.frames;
  }

  /**
   * @param {Outline} outline
   * @param {Pair} [ends] by default as much as can be, from the start
   */
  open(outline, ends = [0, outline.frames]) {
    const { frames, longest, rate, peaks } = (this.#outline = outline);
    const limit = frames > longest ? ` of up to ${longest / rate} s` : "";
    this.ends = this.#allowed(...ends);
    drawOutline(find("#outline polygon", SVGPolygonElement), peaks);
    say(find("#passage-help", HTMLElement), `Drag across the sound to choose a passage${limit}.`);
    this.#show();
  }

  goOn() {
    this.#choose(this.ends[1], this.#outline.frames);
  }

  /** @param {number} share */
  showPosition(share) {
    const [start, stop] = this.ends;
    find("#listening", HTMLElement).style.setProperty("--played", `${100 * share}%`);
    say(find("#clock", HTMLElement), clock((start + share * (stop - start)) / this.rate));
  }

  #show([start, stop] = this.ends) {
    const { frames, rate } = this.#outline;
    const { style } = find("#window", HTMLElement);
    style.left = `${(100 * start) / frames}%`;
    style.width = `${(100 * (stop - start)) / frames}%`;
    this.#boxes.forEach((box, end) => {
      if (document.activeElement !== box) box.value = String(Number(([start, stop][end] / rate).toFixed(2)));
    });
    const part = stop - start < frames ? `${clock(start / rate)} to ${clock(stop / rate)} only` : "the whole sound";
    say(find("#spectrum-title", HTMLElement), `Spectrum of ${part}`);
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

  /** @type {(start: number, stop: number) => void} */
  #choose(start, stop) {
    this.ends = this.#allowed(start, stop);
    this.#show();
    this.#onChange();
  }

  /**
   * A drag chooses a passage. A click seeks within it, or else moves it there.
   * @type {(waveform: HTMLElement, onSeek: (share: number) => void) => void}
   */
  #connectWaveform(waveform, onSeek) {
    onDrag(waveform, (now, first, isLast) => {
      const frames = [first, now].map((event) => shareAcross(event, waveform) * this.#outline.frames);
      const [from, to] = [Math.min(...frames), Math.max(...frames)];
      const [[start, stop], isDrag] = [this.ends, Math.abs(now.clientX - first.clientX) > LEAST_DRAG];
      if (!isLast) this.#show(isDrag ? this.#allowed(from, to) : this.ends);
      else if (isDrag) this.#choose(from, to);
      else if (start <= from && from <= stop) onSeek((from - start) / (stop - start));
      else this.#choose(from, from + stop - start);
    });
  }

  #connectBoxes() {
    this.#boxes.forEach((box, end) => {
      box.onblur = () => this.#show();
      box.onchange = () => {
        const [frame, [start, stop]] = [box.valueAsNumber * this.rate, this.ends];
        if (Number.isNaN(frame)) return;
        if (end) this.#choose(Math.max(start, frame - this.#outline.longest), frame);
        else this.#choose(frame, frame < stop ? stop : frame + stop - start);
      };
    });
    find("#whole", HTMLElement).onclick = () => this.#choose(0, this.#outline.frames);
  }
}
