// Which controls a side has, and what each does to its settings. All are made from the server's catalogue.

import { make } from "./dom.js";
import { chooser, fieldFor } from "./fields.js";
import { inkEditor } from "./inks.js";
import { isSame, renamed, spelledOut, withKey, withPalette, withParameter, without } from "./settings.js";

const PICKED_INKS = [2, 4, 8, 16, 64, 256];

/**
 * What a form works on. Fields outlive a change of settings, so they look here each time.
 * @typedef {object} Subject
 * @property {OpenFile} file
 * @property {Side} side
 * @property {Shown | null} shown the latest result, which may be of earlier settings
 */

export class Form {
  #catalogue;
  #subject;
  #setSide;
  #loadInks;

  /**
   * @param {Catalogue} catalogue
   * @param {() => Subject} subject
   * @param {(side: Side, isPassing?: boolean) => void} setSide
   * @param {(file: File) => void} loadInks
   */
  constructor(catalogue, subject, setSide, loadInks) {
    this.#catalogue = catalogue;
    this.#subject = subject;
    this.#setSide = setSide;
    this.#loadInks = loadInks;
  }

  /** The rows that are always in view, those that prepare a signal for its device, and all others. */
  rows() {
    const { file, side } = this.#subject();
    const { geometry, onlyToEncode } = this.#catalogue;
    /** @param {string} key */
    const applies = (key) => side.job === "encode" || key in side.settings || !onlyToEncode.includes(key);
    const keys = this.#catalogue.keys.filter(
      ({ key, media, needs }) =>
        key in side.settings || (media.includes(file.medium) && applies(key) && (!needs || needs in side.settings)),
    );
    /** @param {(control: KeyControl) => boolean} belongs */
    const keyRows = (belongs) => keys.filter(belongs).map((control) => this.#key(control));
    const others = Object.keys(without(this.#catalogue.plugins, ["dither", "quantizer"])).filter(applies);
    return {
      main: [
        this.#preset(),
        this.#plugin("dither"),
        ...this.#parameters("dither", true),
        ...this.#parameters("quantizer", true),
      ],
      prepare: [
        ...keyRows(({ key }) => geometry.includes(key)),
        ...(file.medium === "image" ? this.#palette() : []),
        ...keyRows(({ key, prepares }) => prepares && !geometry.includes(key)),
      ],
      more: [
        ...this.#parameters("dither", false),
        this.#plugin("quantizer"),
        ...this.#parameters("quantizer", false),
        ...others.flatMap((key) => [this.#plugin(key), ...this.#parameters(key)]),
        ...keyRows(({ prepares }) => !prepares),
        this.#metrics(),
      ],
    };
  }

  /**
   * @param {string} key that of a plugin, such as "dither"
   * @param {string} parameter
   * @param {any} value
   * @param {boolean} [isPassing]
   */
  setParameter(key, parameter, value, isPassing) {
    const control = this.controlOf(key, parameter);
    if (control) this.#set(key, withParameter(this.inUse(key), control, value), isPassing);
  }

  /** @type {(key: string, parameter: string) => PluginControl | undefined} */
  controlOf(key, parameter) {
    return this.#factsOf(key)?.controls.find((each) => each.key === parameter);
  }

  /** @type {(palette: string | Ink[] | undefined, isPassing?: boolean) => void} */
  setPalette(palette, isPassing) {
    const { side } = this.#subject();
    this.#setSide({ ...side, settings: withPalette(side.settings, palette, this.#catalogue) }, isPassing);
  }

  /**
   * The plugin that the settings name, or else the one that the pipeline chose.
   * @param {string} key
   */
  inUse(key) {
    const { side, shown } = this.#subject();
    const chosen = this.#recipe()?.chosen[key] ?? {};
    const wasLeftOpen = shown?.question.side.settings[key] === undefined;
    return spelledOut(side.settings[key]) ?? (wasLeftOpen ? chosen : { name: chosen.name });
  }

  #recipe() {
    return this.#subject().shown?.result.recipe;
  }

  /** @param {string} key */
  #factsOf(key) {
    return this.#catalogue.plugins[key].find(({ name }) => name === this.inUse(key).name);
  }

  /** @type {(key: string, value: any, isPassing?: boolean) => void} */
  #set(key, value, isPassing) {
    const { side } = this.#subject();
    this.#setSide({ ...side, settings: withKey(side.settings, key, value, this.#catalogue) }, isPassing);
  }

  /** @returns {Row} */
  #preset() {
    const { file, side } = this.#subject();
    const presets = this.#catalogue.presets.filter(({ media }) => media.includes(file.medium));
    const chosen = presets.find((preset) => isSame(preset.side, side));
    const plain = { value: { job: side.job, settings: {} }, label: "the command's defaults" };
    const options = [plain, ...presets.map(({ name, side }) => ({ value: side, label: name }))];
    if (!chosen && Object.keys(side.settings).length) options.unshift({ value: side, label: "custom" });
    const state = { value: side, options, help: chosen?.help };
    return { id: "preset", make: () => chooser("preset", "preset", (value) => this.#setSide(value)), state };
  }

  /**
   * @param {string} key
   * @returns {Row}
   */
  #plugin(key) {
    const { file, side } = this.#subject();
    const plugins = this.#catalogue.plugins[key];
    const value = spelledOut(side.settings[key])?.name;
    const usual = !value && this.#recipe()?.chosen[key].name;
    const suited = plugins.filter(({ media }) => media.includes(file.medium));
    const options = [
      { value: undefined, label: usual ? `default (${usual})` : "default" },
      ...suited.map(({ name }) => ({ value: name, label: name })),
    ];
    /** @param {string | undefined} name */
    const change = (name) => {
      const plugin = plugins.find((each) => each.name === name);
      this.#set(key, plugin && renamed(spelledOut(this.#subject().side.settings[key]), plugin));
    };
    return {
      id: key,
      make: () => chooser(key, key, change),
      state: { value, options, help: this.#factsOf(key)?.help },
    };
  }

  /**
   * @param {string} key
   * @param {boolean} [main] only the main parameters, or only the others
   * @returns {Row[]}
   */
  #parameters(key, main) {
    const { file, side } = this.#subject();
    const plugin = this.inUse(key);
    const { steps } = this.#catalogue;
    const hasStep = steps.some((step) => step in plugin);
    /** @param {PluginControl} control */
    const isReplacedByInks = (control) => "palette" in side.settings && steps.includes(control.key) && !hasStep;
    const controls = this.#factsOf(key)?.controls.filter((each) => (main ?? each.isMain) === each.isMain) ?? [];
    return controls
      .filter((control) => !isReplacedByInks(control))
      .map((control) => {
        const path = `${key}.${control.key}`;
        const isDepth = path === "quantizer.bits";
        const slider =
          control.slider && isDepth
            ? { ...control.slider, max: Math.min(control.slider.max, file.depth) }
            : control.slider;
        /** @type {Change} */
        const change = (value, isPassing) => this.setParameter(key, control.key, value, isPassing);
        return {
          id: `${path} of ${plugin.name} up to ${slider?.max}`,
          make: () => fieldFor({ ...control, slider }, path, change),
          state: { value: plugin[control.key], usual: isDepth && !hasStep ? this.#recipe()?.usualBits : undefined },
        };
      });
  }

  /**
   * @param {KeyControl} control
   * @returns {Row}
   */
  #key(control) {
    const { key } = control;
    return {
      id: key,
      make: () => fieldFor(control, key, (value, isPassing) => this.#set(key, value, isPassing)),
      state: { value: this.#subject().side.settings[key] },
    };
  }

  /** @returns {Row[]} */
  #palette() {
    const { side } = this.#subject();
    const { palette } = side.settings;
    const options = [
      { value: undefined, label: "no palette" },
      ...Object.keys(this.#catalogue.palettes).map((name) => ({ value: name, label: name })),
      ...PICKED_INKS.map((count) => ({ value: `auto:${count}`, label: `${count} colours from the picture` })),
      ...(Array.isArray(palette) ? [{ value: palette, label: `${palette.length} inks of your own` }] : []),
    ];
    const inks = Array.isArray(palette)
      ? palette
      : palette && (this.#catalogue.palettes[palette] ?? this.#recipe()?.inks);
    /** @type {Change} */
    const change = (value, isPassing) => this.setPalette(value, isPassing);
    return [
      { id: "palette", make: () => chooser("palette", "palette", change), state: { value: palette, options } },
      { id: "inks", make: () => inkEditor(change, this.#loadInks), state: inks ?? [] },
    ];
  }

  /** @returns {Row} */
  #metrics() {
    const { file, side } = this.#subject();
    /** @type {(metric: string | Settings) => string} */
    const nameOf = (metric) => spelledOut(metric)?.name;
    /** @type {(name: string, isWanted: boolean) => void} */
    const toggle = (name, isWanted) => {
      const others = [...(this.#subject().side.settings.metrics ?? [])].filter((metric) => nameOf(metric) !== name);
      const metrics = isWanted ? [...others, name] : others;
      this.#set("metrics", metrics.length ? metrics : undefined);
    };
    const makeField = () => {
      const suited = this.#catalogue.metrics.filter(({ media }) => media.includes(file.medium));
      const boxes = suited.map(({ name }) => make("input", { type: "checkbox", name: "metrics", value: name }));
      for (const box of boxes) box.onchange = () => toggle(box.value, box.checked);
      const labels = boxes.map((box, place) => make("label", { title: suited[place].help }, box, box.value));
      return {
        element: make(
          "fieldset",
          { className: "metrics" },
          make("legend", {}, "metrics, in place of the usual ones"),
          ...labels,
        ),
        /** @param {string[]} names */
        update: (names) => boxes.forEach((box) => (box.checked = names.includes(box.value))),
      };
    };
    return { id: `metrics for ${file.medium}`, make: makeField, state: (side.settings.metrics ?? []).map(nameOf) };
  }
}
