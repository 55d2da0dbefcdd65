// One side's panel: what it shows, its controls and plots, and its figures.

import { button, find, onDrag, pickFiles, say, shareAcross } from "./dom.js";
import { showRows } from "./fields.js";
import { Form } from "./form.js";
import { notice } from "./notices.js";
import { drawDistribution, drawTrade, knobAt } from "./plots.js";
import { showFigures, showState } from "./readout.js";
import { Runner } from "./runner.js";
import { messageOf, upload } from "./server.js";

const JOB_HELP = {
  source: "",
  encode: "A .dith file, shown as it decodes.",
  reduce: "An ordinary file. The dither stays in.",
};

/**
 * What a panel needs of the rest of the page.
 * @typedef {object} Host
 * @property {import("./store.js").Store} store
 * @property {Catalogue} catalogue
 * @property {() => OpenFile} file
 * @property {(side: SideName) => void} openExport
 * @property {() => void} onNews called when a runner has something new to show
 */

export class Panel {
  #name;
  #host;
  #form;
  #metric = "";
  /** Why the YAML or palette file that was last given could not be loaded. */
  #loadProblem = "";
  /** @type {Error | null} */ #markedRefusal = null;

  /**
   * @param {SideName} name
   * @param {Host} host
   */
  constructor(name, host) {
    this.#name = name;
    this.#host = host;
    this.element = find(`#${name}`, HTMLElement);
    this.element.append(find("#panel", HTMLTemplateElement).content.cloneNode(true));
    this.runner = new Runner(name, host.onNews);
    const subject = () => ({ file: host.file(), side: this.side, shown: this.runner.shown });
    this.#form = new Form(
      host.catalogue,
      subject,
      (side, isPassing) => this.#set(side, isPassing),
      (file) => this.load("inks", file),
    );
    this.#connectButtons();
    this.#connectFolds();
    this.#connectTrade();
  }

  get side() {
    return this.#host.store.sides[this.#host.file().medium][this.#name];
  }

  /**
   * Take the settings in a YAML file, or the inks in a palette's file.
   * @param {"settings" | "inks"} what
   * @param {File} file
   */
  async load(what, file) {
    const { medium } = this.#host.file();
    try {
      const answer = await upload(what, file, { job: this.side.job, onWarning: (text) => notice(text) });
      this.#loadProblem = "";
      if (what === "inks") this.#form.setPalette(answer);
      else this.#host.store.setSide(medium, this.#name, answer);
    } catch (error) {
      this.#loadProblem = messageOf(error);
    }
    this.render();
  }

  render() {
    const { job } = this.side;
    this.element.dataset.job = job;
    this.#find(`[value=${job}]`, HTMLInputElement).checked = true;
    say(this.#part(".job-help"), JOB_HELP[job]);
    if (job !== "source") {
      for (const [group, rows] of Object.entries(this.#form.rows())) showRows(this.#part(`.${group}`), rows);
      say(
        this.#part("[data-fold=prepare] summary"),
        this.#host.file().medium === "image" ? "Device: palette, size and tone" : "Rate and level",
      );
      this.#renderPlots();
    }
    const file = this.#host.file();
    this.#markFault();
    showState(this.element, this.runner, this.#loadProblem, job === "source" ? file.warnings : []);
    showFigures(this.element, this.runner, job === "source" ? file : null);
  }

  /** @param {string} selector */
  #part(selector) {
    return this.#find(selector, HTMLElement);
  }

  /**
   * @template {Element} T
   * @param {string} selector
   * @param {new () => T} type
   */
  #find(selector, type) {
    return find(selector, type, this.element);
  }

  /** @type {(side: Side, isPassing?: boolean) => void} */
  #set(side, isPassing) {
    this.#loadProblem = "";
    this.#host.store.setSide(this.#host.file().medium, this.#name, side, isPassing);
  }

  #connectButtons() {
    const { store } = this.#host;
    const other = this.#name === "left" ? "right" : "left";
    for (const radio of this.#part(".jobs").querySelectorAll("input")) {
      radio.name = `${this.#name}-job`;
      radio.onchange = () => this.#set({ ...this.side, job: /** @type {Job} */ (radio.value) });
    }
    const load = () => pickFiles(([file]) => file && this.load("settings", file), ".yaml,.yml,.json");
    this.#part(".actions").append(
      button(`Copy to ${other}`, () => store.setSide(this.#host.file().medium, other, this.side), {
        title: `Put these settings on the ${other} side, to compare a change with them`,
      }),
      button("Load YAML…", load),
      button("Export…", () => this.#host.openExport(this.#name), { className: "primary" }),
    );
    this.#part(".cancel").onclick = () => this.runner.cancel();
    this.#part(".resume").onclick = () => {
      this.runner.resume();
      this.render();
    };
  }

  #connectFolds() {
    const { store } = this.#host;
    for (const fold of this.element.querySelectorAll("details")) {
      const key = `${this.#name} ${fold.dataset.fold}`;
      fold.open = store.view.folds[key] ?? fold.open;
      if (fold.dataset.fold === "trade") this.runner.wantsTrade = fold.open;
      fold.ontoggle = () => {
        store.view.folds[key] = fold.open;
        store.save();
        if (fold.dataset.fold !== "trade" || this.runner.wantsTrade === fold.open) return;
        this.runner.wantsTrade = fold.open;
        if (this.runner.isCurrent.result) this.runner.resume();
        this.render();
      };
    }
  }

  #connectTrade() {
    const plot = this.#part(".trade");
    onDrag(plot, (now, _start, isLast) => {
      const { trade } = this.runner;
      if (!trade?.points.length) return;
      const step = this.#form.controlOf("dither", trade.key)?.slider?.step ?? 0.01;
      const value = Number((Math.round(knobAt(trade, shareAcross(now, plot)) / step) * step).toPrecision(6));
      this.#form.setParameter("dither", trade.key, value, !isLast);
    });
    const select = this.#find(".trade-metric", HTMLSelectElement);
    select.onchange = () => {
      this.#metric = select.value;
      this.render();
    };
  }

  #renderPlots() {
    const { shown, trade, isCurrent } = this.runner;
    const recipe = shown?.result.recipe;
    if (recipe) drawDistribution(this.#find(".distribution", SVGSVGElement), recipe.distribution);
    const knob = recipe?.knob;
    const fold = this.#part("[data-fold=trade]");
    fold.hidden = !knob;
    say(this.#part("[data-fold=trade] summary"), `Size and quality over ${knob}`);
    const isDrawn = Boolean(trade?.points.length && trade.key === knob);
    fold.classList.toggle("waiting", !isDrawn);
    fold.classList.toggle("stale", this.runner.wantsTrade && Boolean(knob) && isCurrent.result && !isCurrent.trade);
    if (!trade || !isDrawn) return;
    const scores = trade.points[0].scores.filter(({ reason }) => !reason);
    const score = scores.find(({ name }) => name === this.#metric) ?? scores.at(0);
    const select = this.#find(".trade-metric", HTMLSelectElement);
    const options = scores.map(({ name, better }) => new Option(`${name}, ${better} is better`, name));
    if (select.textContent !== options.map(({ text }) => text).join("")) select.replaceChildren(...options);
    select.value = score?.name ?? "";
    drawTrade(this.#find(".trade svg", SVGSVGElement), trade, select.value, this.#form.inUse("dither")[trade.key]);
    say(
      this.#part(".trade-note"),
      `Click to set ${knob}.` + (trade.part ? ` The curves are for ${trade.part} only.` : ""),
    );
  }

  /** Mark the field that the pipeline objects to, and unfold it once. */
  #markFault() {
    const { refusal } = this.runner;
    for (const input of this.element.querySelectorAll("[name]")) {
      const path = input.getAttribute("name");
      const isAtFault = path === refusal?.key.slice(0, path?.includes(".") ? 2 : undefined).join(".");
      input.ariaInvalid = isAtFault ? "true" : null;
      if (isAtFault && refusal !== this.#markedRefusal) input.closest("details")?.setAttribute("open", "");
    }
    this.#markedRefusal = refusal;
  }
}
