// Form fields, made from the descriptions of parameters. A value of undefined leaves the choice to the pipeline.

import { make, say } from "./dom.js";
import { isSame } from "./settings.js";

let fieldCount = 0;

/** @type {WeakMap<HTMLElement, Map<string, Field>>} */
const fieldsIn = new WeakMap();

/**
 * Make a container hold these rows. Those that it has already are only updated.
 * @param {HTMLElement} container
 * @param {Row[]} rows
 */
export function showRows(container, rows) {
  const old = fieldsIn.get(container) ?? new Map();
  const fields = new Map(rows.map((row) => [row.id, old.get(row.id) ?? row.make()]));
  fieldsIn.set(container, fields);
  for (const [id, field] of old) if (!fields.has(id)) field.element.remove();
  rows.forEach((row, place) => {
    const { element, update } = fields.get(row.id);
    if (container.children[place] !== element) container.insertBefore(element, container.children[place] ?? null);
    update(row.state);
  });
}

/**
 * The field that suits a parameter. Its state is `{value, usual}`, where `usual` stands in for a missing value.
 * @param {Control} control
 * @param {string} path the setting's place in the pipeline, such as "dither.lambda"
 * @param {Change} change
 * @returns {Field}
 */
export function fieldFor(control, path, change) {
  if (typeof control.default === "boolean") return checkbox(control, path, change);
  if (!control.choices.length) return entry(control, path, change);
  const options = control.choices.map((value) => ({ value, label: inWords(value) }));
  const field = chooser(control.key, path, change);
  const unset = { value: undefined, label: control.default === null ? "default" : `default (${control.default})` };
  return { ...field, update: ({ value }) => field.update({ value, help: control.help, options: [unset, ...options] }) };
}

/**
 * A list to choose from. Its state is `{value, options, help}`. A value that is not among the options is added.
 * @param {string} label
 * @param {string} path
 * @param {Change} change
 * @returns {Field}
 */
export function chooser(label, path, change) {
  /** @type {{value: any, label: string}[]} */
  let listed = [];
  const select = make("select", { name: path, onchange: () => change(listed[select.selectedIndex].value) });
  const { element, help } = labelled(label, select, [select]);
  return {
    element,
    update(state) {
      /** @param {{value: any}} option */
      const isChosen = (option) => isSame(option.value, state.value);
      const options = [...state.options];
      if (!options.some(isChosen)) options.push({ value: state.value, label: inWords(state.value) });
      if (!isSame(options, listed)) {
        select.replaceChildren(...options.map((option) => new Option(option.label)));
      }
      listed = options;
      select.selectedIndex = options.findIndex(isChosen);
      say(help, state.help);
    },
  };
}

/**
 * @param {Control} control
 * @param {string} path
 * @param {Change} change
 * @returns {Field}
 */
function checkbox(control, path, change) {
  const onchange = () => change(box.checked === control.default ? undefined : box.checked);
  const box = make("input", { type: "checkbox", name: path, onchange });
  const { element, help } = labelled(control.key, box, [box]);
  say(help, control.help);
  return { element, update: ({ value }) => (box.checked = value ?? control.default) };
}

/**
 * A box to type in, beside a slider if the parameter has a range. The pipeline judges what is typed.
 * @param {Control} control
 * @param {string} path
 * @param {Change} change
 * @returns {Field}
 */
function entry(control, path, change) {
  const title = `${control.help} It takes ${control.accepts}.`.trim();
  const box = make("input", { type: "text", name: path, title, spellcheck: false, autocomplete: "off" });
  box.onchange = () => change(fromText(box.value));
  const mayNameAFile = control.accepts === "text" && path.includes(".");
  if (mayNameAFile) box.setAttribute("list", "file-names");
  const range = control.slider;
  const slider = make("input", { type: "range", name: path, step: String(range?.step) });
  slider.oninput = () => change(slider.valueAsNumber, true);
  slider.onchange = () => change(slider.valueAsNumber);
  const { element, help } = labelled(control.key, range ? slider : box, range ? [slider, box] : [box]);
  if (range) box.ariaLabel = `${control.key}, as a number`;
  say(help, (element.title = control.help));
  /** @type {string | undefined} */
  let written;
  return {
    element,
    update({ value, usual = control.default }) {
      const text = value === undefined ? "" : inWords(value);
      if (text !== written) box.value = written = text; // or news from the server would wipe what is being typed
      box.placeholder = usual === null || inWords(usual) === "[]" ? "auto" : inWords(usual);
      if (!range) return;
      const number = [value, usual].find((each) => typeof each === "number") ?? (range.min + range.max) / 2;
      slider.min = String(Math.min(range.min, number));
      slider.max = String(Math.max(range.max, number));
      slider.value = String(number);
      slider.classList.toggle("unset", typeof (value ?? usual) !== "number");
    },
  };
}

/**
 * @param {string} text
 * @param {HTMLElement} named the input that the label names
 * @param {HTMLElement[]} inputs
 */
function labelled(text, named, inputs) {
  named.id = `field-${++fieldCount}`;
  const help = make("small", { id: `${named.id}-help` });
  named.setAttribute("aria-describedby", help.id);
  const element = make("div", { className: "field" }, make("label", { htmlFor: named.id }, text), ...inputs, help);
  return { element, help };
}

/** @param {any} value */
function inWords(value) {
  if (typeof value === "boolean") return value ? "on" : "off";
  return typeof value === "string" ? value : JSON.stringify(value);
}

/**
 * Text stays text unless it is exactly a number, so that a long seed keeps its digits.
 * @param {string} typed
 */
function fromText(typed) {
  const text = typed.trim();
  const isNumber = /^-?(\d+\.?\d*|\.\d+)$/.test(text) && text.length < 16;
  return isNumber ? Number(text) : text || undefined;
}
