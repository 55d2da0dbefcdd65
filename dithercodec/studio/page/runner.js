// Keeps one side's result up to date with its settings.
//
// Results are computed one after the other, so an older one can never arrive after a newer one. Their figures follow
// once the settings rest, and are dropped as soon as they change.

import { Refusal, ask, messageOf, wasCancelled } from "./server.js";
import { isSame, withoutKnob } from "./settings.js";

/** In milliseconds. A younger job may finish, or a slider that is being dragged would never show anything. */
const PATIENCE = 250;
const REST = 120;

export class Runner {
  /** @type {Shown | null} */ shown = null;
  /** @type {Size | null} */ size = null;
  /** @type {Scores | null} */ scores = null;
  /** @type {Trade | null} */ trade = null;
  /** @type {Refusal | null} */ refusal = null;
  /** The work in hand, once it has lasted long enough to report. @type {{what: string, share?: number} | null} */
  progress = null;
  /** Whether what is shown, and its size and scores, are those of the settings. */
  isCurrent = { result: false, size: false, scores: false, trade: false };
  isCancelled = false;
  wantsTrade = false;

  /** @type {{question: Question, stage: Stage} | null} */ #wanted = null;
  /** @type {{controller: AbortController, since: number} | null} */ #running = null;
  #figuring = new AbortController();
  #tradeKey = "";
  #name;
  #notify;

  /**
   * @param {SideName} name
   * @param {() => void} notify called whenever there is something new to show
   */
  constructor(name, notify) {
    this.#name = name;
    this.#notify = notify;
  }

  /**
   * @param {Question} question
   * @param {Stage} stage
   */
  want(question, stage) {
    if (isSame(question, this.#wanted?.question)) return;
    if (question.file !== this.#wanted?.question.file) this.clear();
    this.#wanted = { question, stage };
    this.isCurrent = { result: false, size: false, scores: false, trade: false };
    this.resume();
  }

  clear() {
    this.#stop();
    this.#wanted = this.shown = this.size = this.scores = this.trade = this.refusal = null;
    this.#tradeKey = "";
  }

  cancel() {
    this.#stop();
    this.isCancelled = true;
    this.#notify();
  }

  /** Compute whatever is missing. */
  resume() {
    this.isCancelled = false;
    this.#figuring.abort();
    if (!this.#running) this.progress = null;
    if (this.isCurrent.result) this.#figure();
    else if (!this.#running || this.#running.controller.signal.aborted) this.#run();
    else this.#abortIfSlow();
  }

  #stop() {
    this.#running?.controller.abort();
    this.#figuring.abort();
    this.progress = null;
  }

  #abortIfSlow() {
    const running = this.#running;
    const left = (running?.since ?? 0) + PATIENCE - performance.now();
    setTimeout(() => {
      if (this.#running !== running || running?.controller.signal.aborted) return;
      running?.controller.abort();
      this.#run();
    }, left);
  }

  async #run() {
    const wanted = this.#wanted;
    if (!wanted) return;
    const { question, stage } = wanted;
    const running = (this.#running = { controller: new AbortController(), since: performance.now() });
    const { signal } = running.controller;
    try {
      const shown = { question, result: await ask("result", question, this.#asking("Dithering", signal)) };
      await stage.show(this.#name, shown, signal);
      this.shown = shown;
      this.refusal = null;
      this.isCurrent.result = wanted === this.#wanted;
    } catch (error) {
      if (!wasCancelled(error) && wanted === this.#wanted) this.#refuse(error);
    }
    if (signal.aborted) return;
    this.#running = this.progress = null;
    if (wanted !== this.#wanted) this.#run();
    else if (this.isCurrent.result) this.#figure();
    this.#notify();
  }

  async #figure() {
    const { signal } = (this.#figuring = new AbortController());
    const { shown, isCurrent } = this;
    if (!shown?.result.recipe) return;
    const { question } = shown;
    const tradeKey = JSON.stringify(withoutKnob(question.side, shown.result.recipe));
    isCurrent.trade = tradeKey === this.#tradeKey;
    /** @type {(figure: "size" | "scores" | "trade", what: string) => Promise<void>} */
    const fetchFigure = async (figure, what) => {
      if (isCurrent[figure]) return;
      this[figure] = await ask(figure, question, this.#asking(what, signal));
      isCurrent[figure] = true;
      if (figure === "trade") this.#tradeKey = tradeKey;
      this.progress = null;
      this.#notify();
    };
    try {
      await new Promise((resolve) => setTimeout(resolve, REST));
      signal.throwIfAborted();
      this.refusal = null;
      await fetchFigure("size", "Finding the size");
      await fetchFigure("scores", "Scoring");
      if (this.wantsTrade) await fetchFigure("trade", "Drawing the curve");
    } catch (error) {
      if (wasCancelled(error)) return;
      this.#refuse(error);
      this.#notify();
    }
  }

  /**
   * @param {string} what
   * @param {AbortSignal} signal
   * @returns {Asking}
   */
  #asking(what, signal) {
    return {
      signal,
      onProgress: ({ share }) => {
        if (signal.aborted) return;
        this.progress = { what, share };
        this.#notify();
      },
    };
  }

  /** @param {unknown} error */
  #refuse(error) {
    this.refusal = error instanceof Refusal ? error : new Refusal(messageOf(error));
    this.progress = null;
  }
}
