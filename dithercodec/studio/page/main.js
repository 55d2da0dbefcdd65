// Puts the page together, and keeps its parts in step with the open file and the settings.

import { download, find, isTyping } from "./dom.js";
import { Exporter } from "./export.js";
import { Files } from "./files.js";
import { Listening } from "./listening.js";
import { notice, report } from "./notices.js";
import { Panel } from "./panel.js";
import { ask, connection, messageOf } from "./server.js";
import { only } from "./settings.js";
import { SIDES, Store } from "./store.js";
import { Viewer } from "./viewer.js";

class Studio {
  #catalogue;
  #store;
  #files;
  #viewer;
  #listening;
  #panels;
  /** The file that the panels were last made for. It stays when the last one is closed. @type {OpenFile} */
  #file;

  /** @param {Start} start */
  constructor(start) {
    const store = (this.#store = new Store(start));
    const files = (this.#files = new Files(start, store));
    const exporter = new Exporter();
    this.#catalogue = start.catalogue;
    this.#file = start.files[0];
    this.#viewer = new Viewer(store);
    this.#listening = new Listening(store);
    /** @param {SideName} name */
    const openExport = (name) => exporter.open({ file: this.#file, files: files.all, name, sides: store.sides });
    const host = {
      store,
      catalogue: start.catalogue,
      file: () => this.#file,
      openExport,
      onNews: () => this.#update(),
    };
    this.#panels = { left: new Panel("left", host), right: new Panel("right", host) };
    files.onSettings = async (what, file) => {
      if (files.current) await this.#dithered().load(what, file);
      else report(`${file.name}: open a picture or a sound first`);
    };
    for (const source of [store, files]) source.addEventListener("change", () => this.#update());
    store.addEventListener(
      "unsaved",
      () => report("This browser keeps nothing for the page, so a reload will lose the settings."),
      { once: true },
    );
    this.#connectHistory();
    this.#watchServer();
    this.#offerEarlierSettings();
    this.#update();
  }

  /** The right panel, unless only the left one has a pipeline. */
  #dithered() {
    const { left, right } = this.#panels;
    return right.side.job === "source" && left.side.job !== "source" ? left : right;
  }

  #update() {
    const file = this.#files.current;
    document.body.dataset.medium = file?.medium ?? "nothing";
    document.body.classList.toggle("on-sample", Boolean(file?.isSample));
    document.title = [file?.name, "dithercodec studio"].filter(Boolean).join(" · ");
    find("#undo", HTMLButtonElement).disabled = !this.#store.canUndo;
    find("#redo", HTMLButtonElement).disabled = !this.#store.canRedo;
    this.#viewer.open(file?.medium === "image" ? file : null);
    this.#listening.open(file?.medium === "audio" ? file : null);
    if (!file) return SIDES.forEach((name) => this.#panels[name].runner.clear());
    this.#file = file;
    for (const name of SIDES) {
      const question = { file: file.number, side: this.#asShown(name), slot: name };
      this.#panels[name].runner.want(question, file.medium === "image" ? this.#viewer : this.#listening);
      this.#panels[name].render();
    }
    this.#viewer.arrange();
  }

  /**
   * The source takes the size of the result beside it, so that the two lie on each other.
   * @param {SideName} name
   * @returns {Side}
   */
  #asShown(name) {
    const [own, other] = (name === "left" ? SIDES : SIDES.toReversed()).map((each) => this.#panels[each]);
    if (own.side.job !== "source") return own.side;
    const beside = other.runner.shown?.question;
    const follows = beside?.file === this.#file.number && beside.side.job !== "source";
    return { job: "source", settings: follows ? only(beside.side.settings, this.#catalogue.geometry) : {} };
  }

  #connectHistory() {
    const store = this.#store;
    find("#undo", HTMLElement).onclick = () => store.undo();
    find("#redo", HTMLElement).onclick = () => store.redo();
    addEventListener("keydown", (event) => {
      const key = event.key?.toLowerCase();
      if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key) || document.querySelector("dialog[open]"))
        return;
      if (isTyping(event.target) && /** @type {Element} */ (event.target).hasAttribute("data-edited")) return;
      event.preventDefault();
      if (key === "y" || event.shiftKey) store.redo();
      else store.undo();
    });
    // A box has an undo of its own, which is the one that is meant until its text has been entered.
    for (const type of ["input", "change"]) {
      addEventListener(type, ({ target }) =>
        /** @type {Element} */ (target).toggleAttribute("data-edited", type === "input"),
      );
    }
  }

  #watchServer() {
    let withdraw = () => {};
    const save = () => {
      const { job, settings } = this.#dithered().side;
      download("pipeline.yaml", new Blob([`# For \`${job}\`.\n${JSON.stringify(settings, null, 2)}\n`]));
    };
    const retry = () => SIDES.forEach((name) => this.#panels[name].runner.resume());
    connection.addEventListener("found", () => withdraw());
    connection.addEventListener("lost", () => {
      const text =
        "The studio has stopped. Your settings are kept: run “dithercodec studio” again, and it offers them.";
      withdraw = notice(text, { isError: true, actions: { "Save as YAML": save, "Try again": retry } });
    });
  }

  #offerEarlierSettings() {
    const store = this.#store;
    const { earlier } = store;
    if (!earlier) return;
    const forget = () => {
      store.earlier = null;
      store.save();
    };
    const restore = () => {
      withdraw();
      forget();
      store.setSides(earlier);
    };
    const withdraw = notice("The settings of your last visit are still here.", {
      actions: { Restore: restore },
      onDismiss: forget,
    });
  }
}

try {
  /** @type {Start} */
  const start = await ask("start", {}, { onWarning: report });
  start.problems.forEach(report);
  new Studio(start);
} catch (error) {
  notice(messageOf(error), { isError: true });
  throw error;
}
