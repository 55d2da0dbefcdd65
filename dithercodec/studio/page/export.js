// The export dialog: a side's result as a file, as YAML and as a command; or the same for all open files.

import { download, find, make, say } from "./dom.js";
import { chooser, fieldFor, showRows } from "./fields.js";
import { ask, messageOf, wasCancelled } from "./server.js";
import { withParameter } from "./settings.js";
import { sentence } from "./words.js";

/**
 * @typedef {object} Subject
 * @property {OpenFile} file
 * @property {OpenFile[]} files all that are open
 * @property {SideName} name
 * @property {Sides} sides
 *
 * @typedef {{name: string, yamlName: string, yaml: string, command: string, withYaml: string}} Texts
 * @typedef {{name?: string, line?: string, warnings?: string[], error?: string}} Outcome
 */

export class Exporter {
  #dialog = find("#export", HTMLDialogElement);
  /** @type {Subject | null} */ #subject = null;
  /** @type {FormatFacts[]} */ #formats = [];
  /** The format and its parameters. Without a name it is the .dith file. @type {{name?: string, settings: Settings}} */
  #target = { settings: {} };
  /** @type {Texts | null} */ #texts = null;
  #asking = new AbortController();
  #writing = new AbortController();

  constructor() {
    this.#dialog.onclose = () => [this.#asking, this.#writing].forEach((each) => each.abort());
    this.#part("cancel").onclick = () => this.#writing.abort();
    this.#part("one").onclick = () => this.#write("export", { ...this.#question(), target: this.#target });
    this.#part("all").onclick = () => this.#writeAll();
    this.#part("save-yaml").onclick = () => this.#texts && download(this.#texts.yamlName, new Blob([this.#texts.yaml]));
    for (const what of /** @type {const} */ (["yaml", "command"])) {
      const button = this.#part(`copy-${what}`);
      button.onclick = () =>
        navigator.clipboard.writeText(this.#texts?.[what] ?? "").then(
          () => say(button, "Copied"),
          () => getSelection()?.selectAllChildren(this.#part(what)),
        );
      button.onblur = () => say(button, "Copy");
    }
  }

  /** @param {Subject} subject */
  async open(subject) {
    const { file, files } = (this.#subject = subject);
    const hasBothMedia = files.some(({ medium }) => medium !== file.medium);
    say(this.#part("title"), `Export the ${subject.name} side`);
    say(this.#part("all"), files.length > 1 ? `Apply to all ${files.length} files` : "");
    say(
      this.#part("all-help"),
      files.length > 1
        ? "All files come as one ZIP archive." +
            (hasBothMedia ? " Pictures and sound each keep their own settings." : "")
        : "",
    );
    Object.assign(find("#export-sample", HTMLAnchorElement), {
      href: `files/${file.number}`,
      download: file.name,
      hidden: !file.isSample,
    });
    showRows(this.#part("format"), []);
    this.#showTexts(null);
    this.#showOutcomes([]);
    this.#dialog.showModal();
    await this.#attempt(async (signal) => {
      const { usual, formats } = await ask("formats", { ...this.#question() }, { signal });
      const isReduced = this.#question()?.side.job === "reduce";
      const stillFits = isReduced && formats.some((/** @type {FormatFacts} */ { name }) => name === this.#target.name);
      this.#formats = formats;
      await this.#aim(stillFits ? this.#target : { name: isReduced ? usual : undefined, settings: {} });
    });
  }

  /** @param {string} name */
  #part(name) {
    return find(`#export-${name}`, HTMLElement);
  }

  #question() {
    if (!this.#subject) return null;
    const { file, name, sides } = this.#subject;
    return { file: file.number, side: sides[file.medium][name], slot: name };
  }

  /** @param {(signal: AbortSignal) => Promise<void>} work it replaces any that is still under way */
  async #attempt(work) {
    this.#asking.abort();
    try {
      await work((this.#asking = new AbortController()).signal);
    } catch (error) {
      if (wasCancelled(error)) return;
      this.#showTexts(null);
      this.#showOutcomes([{ error: messageOf(error) }]);
    }
  }

  /** @param {{name?: string, settings: Settings}} target */
  #aim(target) {
    this.#target = target;
    showRows(this.#part("format"), this.#rows());
    this.#showOutcomes([]);
    return this.#attempt(async (signal) =>
      this.#showTexts(await ask("recipe", { ...this.#question(), target }, { signal })),
    );
  }

  /** @returns {Row[]} */
  #rows() {
    const isEncoded = this.#question()?.side.job === "encode";
    const format = this.#formats.find(({ name }) => name === this.#target.name);
    const options = [
      ...(isEncoded ? [{ value: undefined, label: "the .dith file" }] : []),
      ...this.#formats.map(({ name, suffix }) => ({
        value: name,
        label: `${isEncoded ? "decoded, as " : ""}${name.toUpperCase()} (${suffix})`,
      })),
    ];
    const state = { value: this.#target.name, options, help: format?.help };
    const parameters = (format?.controls ?? []).map((control) => {
      /** @type {Change} */
      const change = (value) =>
        this.#aim({ ...this.#target, settings: withParameter(this.#target.settings, control, value) });
      const makeField = () => fieldFor(control, `format.${control.key}`, change);
      return {
        id: `${format?.name} ${control.key}`,
        make: makeField,
        state: { value: this.#target.settings[control.key] },
      };
    });
    return [
      { id: "format", make: () => chooser("format", "format", (name) => this.#aim({ name, settings: {} })), state },
      ...parameters,
    ];
  }

  /** @param {Texts | null} texts */
  #showTexts(texts) {
    this.#texts = texts;
    this.#part("texts").hidden = !texts;
    say(this.#part("one"), texts ? `Save ${texts.name}` : "Save");
    say(this.#part("yaml"), texts?.yaml);
    say(this.#part("command"), texts?.command);
    say(this.#part("with-yaml"), texts?.withYaml);
    this.#enable(Boolean(texts));
  }

  /** @param {boolean} isEnabled */
  #enable(isEnabled) {
    for (const name of ["one", "all"]) this.#part(name).toggleAttribute("disabled", !isEnabled);
  }

  /** @param {Outcome[]} outcomes */
  #showOutcomes(outcomes) {
    const items = outcomes.flatMap(({ name, line, warnings = [], error }) => [
      make("li", { className: error ? "error" : "" }, error ?? [name, line].filter(Boolean).join(": ")),
      ...warnings.map((warning) => make("li", { className: "warnings" }, sentence(warning))),
    ]);
    this.#part("outcomes").replaceChildren(...items);
  }

  #writeAll() {
    if (!this.#subject) return;
    const { file, files, name, sides } = this.#subject;
    /** @param {Record<SideName, Side>} both */
    const dithered = (both) => [both[name], both.right, both.left].find(({ job }) => job !== "source") ?? both[name];
    const chosen = { image: dithered(sides.image), audio: dithered(sides.audio) };
    this.#write("export_all", {
      files: files.map(({ number }) => number),
      sides: chosen,
      targets: { [file.medium]: this.#target },
    });
  }

  /** @type {(what: string, question: object) => Promise<void>} */
  async #write(what, question) {
    const bar = find("#export-working progress", HTMLProgressElement);
    const focused = document.activeElement;
    /** @type {string[]} */
    const warnings = [];
    /** @param {Progress} progress */
    const onProgress = ({ share = 0, label }) => {
      bar.value = share;
      say(find("#export-working span", HTMLElement), label || "Writing");
    };
    onProgress({});
    this.#showOutcomes([]);
    this.#enable(false);
    this.#part("working").hidden = false;
    this.#part("cancel").focus();
    try {
      const { signal } = (this.#writing = new AbortController());
      const written = await ask(what, question, { signal, onProgress, onWarning: (text) => warnings.push(text) });
      if (!written.isEmpty) download(written.name, `exports/${written.key}`);
      this.#showOutcomes(written.outcomes ?? [{ ...written, warnings }]);
    } catch (error) {
      this.#showOutcomes([
        wasCancelled(error) ? { line: "Cancelled. Nothing was saved." } : { error: messageOf(error) },
      ]);
    }
    this.#part("working").hidden = true;
    this.#enable(true);
    if (focused instanceof HTMLElement) focused.focus();
  }
}
