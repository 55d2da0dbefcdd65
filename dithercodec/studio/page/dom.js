// Finding and making elements. Text always goes in as text, never as HTML.

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @param {ParentNode} root
 * @returns {T}
 */
export function find(selector, type, root = document) {
  const element = root.querySelector(selector);
  if (!(element instanceof type)) throw new Error(`the page has no ${type.name} at ${selector}`);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {{[P in keyof HTMLElementTagNameMap[K]]?: unknown}} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  element.append(...children);
  return element;
}

/**
 * @param {string} text
 * @param {() => void} onclick
 * @param {Partial<HTMLButtonElement>} properties
 */
export function button(text, onclick, properties = {}) {
  return make("button", { type: "button", onclick, ...properties }, text);
}

/**
 * Give an element this text, and hide it if there is none. A screen reader then hears only of real changes.
 * @param {HTMLElement} element
 * @param {string | null | undefined} text
 */
export function say(element, text) {
  element.hidden = !text;
  if (element.textContent !== (text ?? "")) element.textContent = text ?? "";
}

/**
 * Report where the pointer is from the moment that it is pressed on an element until it is released.
 * @param {HTMLElement} element
 * @param {(now: PointerEvent, start: PointerEvent, isLast: boolean) => void} report
 */
export function onDrag(element, report) {
  element.addEventListener("pointerdown", (start) => {
    if (start.button) return;
    element.setPointerCapture(start.pointerId);
    element.onpointermove = (now) => report(now, start, false);
    element.onpointerup = element.onpointercancel = (now) => {
      element.onpointermove = element.onpointerup = element.onpointercancel = null;
      report(now, start, true);
    };
    report(start, start, false);
  });
}

/**
 * How far across an element a pointer is, from 0 to 1.
 * @param {MouseEvent} event
 * @param {Element} element
 */
export function shareAcross(event, element) {
  const { left, width } = element.getBoundingClientRect();
  return clamp((event.clientX - left) / width, 0, 1);
}

/** @type {(value: number, low: number, high: number) => number} */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/**
 * Whether a key that is pressed on this target is typing, and so is no shortcut.
 * @param {EventTarget | null} target
 */
export function isTyping(target) {
  return target instanceof HTMLInputElement && ["text", "number"].includes(target.type);
}

/**
 * Have the browser save a file.
 * @param {string} name
 * @param {string | Blob} source an address, or the content
 */
export function download(name, source) {
  const href = typeof source === "string" ? source : URL.createObjectURL(source);
  make("a", { href, download: name }).click();
}

/**
 * Ask the user for files.
 * @param {(files: File[]) => void} take
 * @param {string} accept
 */
export function pickFiles(take, accept = "") {
  const input = find("#picker", HTMLInputElement);
  Object.assign(input, { accept, multiple: !accept, value: "", onchange: () => take([...(input.files ?? [])]) });
  input.click();
}
