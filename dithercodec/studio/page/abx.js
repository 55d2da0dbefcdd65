// A blind ABX test: X is A or B by chance, and the listener says which.
//
// The number of trials is fixed beforehand, and nothing is told until the end. A listener who could stop while ahead
// would get a better figure than is true.

import { find, say } from "./dom.js";
import { figure, sentence } from "./words.js";

const CONVINCING = 0.05;

/**
 * The chance of getting at least `right` of `trials` right by guessing.
 * @type {(right: number, trials: number) => number}
 */
export function chanceOfGuessing(right, trials) {
  let [ways, sum] = [1, 0];
  for (let wrong = 0; wrong <= trials - right; wrong++) {
    sum += ways;
    ways *= (trials - wrong) / (wrong + 1);
  }
  return sum / 2 ** trials;
}

export class Abx {
  #dialog = find("#abx", HTMLDialogElement);
  #pairs = find("#abx-pair", HTMLSelectElement);
  #trials = find("#abx-trials", HTMLSelectElement);
  /** For each trial, 0 if X is A, and 1 if it is B. @type {number[]} */ #secrets = [];
  /** @type {number[]} */ #answers = [];
  #startPlaying = () => {};
  #player;

  /**
   * @param {import("./player.js").Player} player
   * @param {() => void} onClose
   */
  constructor(player, onClose) {
    this.#player = player;
    this.#dialog.onclose = onClose;
    this.#pairs.onchange = this.#trials.onchange = find("#abx-again", HTMLElement).onclick = () => this.#begin();
    for (const button of this.#letters()) button.onclick = () => this.#listen(button.value);
    [..."ab"].forEach(
      (letter, answer) => (find(`#abx-is-${letter}`, HTMLElement).onclick = () => this.#answer(answer)),
    );
    this.#dialog.onkeydown = ({ key, target, ctrlKey, metaKey }) => {
      const isShortcut = /^[abx]$/i.test(key) && !(ctrlKey || metaKey || target instanceof HTMLSelectElement);
      if (isShortcut) this.#listen(key.toLowerCase());
    };
  }

  get isOpen() {
    return this.#dialog.open;
  }

  /**
   * @param {{slot: Slot, name: string}[]} tracks
   * @param {() => void} startPlaying
   */
  open(tracks, startPlaying) {
    const pairs = tracks.flatMap((a, place) => tracks.slice(place + 1).map((b) => [a, b]));
    this.#pairs.replaceChildren(
      ...pairs.map(([a, b]) => new Option(`A is ${a.name}, B is ${b.name}`, `${a.slot} ${b.slot}`)),
    );
    this.#startPlaying = startPlaying;
    this.#dialog.showModal();
    this.#begin();
  }

  #letters() {
    return find("#abx-letters", HTMLElement).querySelectorAll("button");
  }

  #begin() {
    this.#secrets = [...crypto.getRandomValues(new Uint8Array(Number(this.#trials.value)))].map((byte) => byte & 1);
    this.#answers = [];
    this.#show();
  }

  /** @param {string} letter */
  #switchTo(letter) {
    const which = letter === "x" ? this.#secrets[this.#answers.length] : "ab".indexOf(letter);
    this.#player.hear(this.#pairs.value.split(" ")[which ?? 0], true);
    for (const button of this.#letters()) button.ariaPressed = String(button.value === letter);
  }

  /** @param {string} letter */
  #listen(letter) {
    this.#switchTo(letter);
    this.#startPlaying();
  }

  /** @param {number} answer */
  #answer(answer) {
    this.#answers.push(answer);
    this.#show();
  }

  #show() {
    const [done, trials] = [this.#answers.length, this.#secrets.length];
    const right = this.#answers.filter((answer, trial) => answer === this.#secrets[trial]).length;
    const chance = chanceOfGuessing(right, trials);
    const verdict =
      chance < CONVINCING ? "you very likely hear a difference." : "this does not show that you hear a difference.";
    const score = `${right} of ${trials} right. The chance of doing as well by guessing is ${figure(100 * chance)}%. ${sentence(verdict)}`;
    find("#abx-trial", HTMLElement).hidden = done === trials;
    say(find("#abx-state", HTMLElement), done < trials ? `Trial ${done + 1} of ${trials}` : score);
    this.#switchTo("a"); // never on to the next X, which could be compared with the last
    if (done === trials) this.#player.pause();
  }
}
