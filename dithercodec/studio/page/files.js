// The open files: choosing among them, closing them, and opening more by a picker or a drop.

import { find, pickFiles } from "./dom.js";
import { notice, report } from "./notices.js";
import { ask, messageOf, upload, wasCancelled } from "./server.js";
import { bytes } from "./words.js";

/** It says "change" when another file is chosen, or when the list changes. */
export class Files extends EventTarget {
  #select = find("#files", HTMLSelectElement);
  #store;
  #largest;
  /** Takes a dropped YAML or palette file. @type {(what: "settings" | "inks", file: File) => Promise<void>} */
  onSettings = async () => {};

  /**
   * @param {Start} start
   * @param {import("./store.js").Store} store
   */
  constructor({ files, largestUpload }, store) {
    super();
    this.all = files;
    this.#store = store;
    this.#largest = largestUpload;
    this.#select.onchange = () => this.#choose(Number(this.#select.value));
    find("#close", HTMLElement).onclick = () => this.current && this.#close([this.current]);
    for (const open of document.querySelectorAll(".open"))
      open.addEventListener("click", () => pickFiles((files) => this.#take(files)));
    this.#acceptDrops();
    this.#list();
  }

  /** @returns {OpenFile | undefined} */
  get current() {
    return this.all.find(({ number }) => number === this.#store.view.file) ?? this.all[0];
  }

  /** @param {number | null} number */
  #choose(number) {
    this.#store.view.file = number;
    this.#store.save();
    this.#list();
    this.dispatchEvent(new Event("change"));
  }

  #list() {
    this.#select.replaceChildren(
      ...this.all.map(({ name, number, isSample }) => new Option(name + (isSample ? " (sample)" : ""), String(number))),
    );
    this.#select.value = String(this.current?.number);
    this.#select.disabled = find("#close", HTMLButtonElement).disabled = !this.current;
    find("#file-names", HTMLElement).replaceChildren(...this.all.map(({ name }) => new Option(name)));
  }

  /** @param {OpenFile[]} files */
  async #close(files) {
    this.all = this.all.filter((file) => !files.includes(file));
    this.#choose(this.#store.view.file);
    await Promise.all(files.map(({ number }) => ask("close", { file: number }))).catch((error) =>
      report(messageOf(error)),
    );
  }

  async #closeSamples() {
    const samples = this.all.filter(({ isSample }) => isSample);
    if (!samples.length) return;
    this.#store.leaveSamples();
    await this.#close(samples);
  }

  #acceptDrops() {
    const { classList } = document.body;
    addEventListener("dragover", (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      classList.add("dropping");
    });
    addEventListener("dragleave", ({ relatedTarget }) => relatedTarget || classList.remove("dropping"));
    addEventListener("drop", (event) => {
      classList.remove("dropping");
      if (!event.dataTransfer?.files.length) return;
      event.preventDefault();
      this.#take([...event.dataTransfer.files]);
    });
  }

  /**
   * Pictures and sounds come first, since settings may name them.
   * @param {File[]} files
   */
  async #take(files) {
    /** @param {File} file */
    const kindOf = ({ name }) => (/\.ya?ml$/i.test(name) ? "settings" : /\.(gpl|hex|pal)$/i.test(name) ? "inks" : null);
    await this.#open(files.filter((file) => !kindOf(file)));
    for (const file of files) {
      const kind = kindOf(file);
      if (kind) await this.onSettings(kind, file);
    }
  }

  /**
   * The first that opens is shown, and takes the place of the samples.
   * @param {File[]} files
   */
  async #open(files) {
    const controller = new AbortController();
    let isFirst = true;
    for (const [place, file] of files.entries()) {
      if (file.size > this.#largest) {
        report(`${file.name}: over the limit of ${bytes(this.#largest)} for an upload. Give it on the command line`);
        continue;
      }
      const count = files.length > 1 ? ` (${place + 1} of ${files.length})` : "";
      const done = notice(`Opening ${file.name}${count}…`, { actions: { Cancel: () => controller.abort() } });
      try {
        const opened = await upload("open", file, { signal: controller.signal });
        this.all = [...this.all, opened];
        this.#choose(isFirst ? opened.number : this.#store.view.file);
        await this.#closeSamples();
        isFirst = false;
      } catch (error) {
        if (wasCancelled(error)) return;
        report(messageOf(error));
      } finally {
        done();
      }
    }
  }
}
