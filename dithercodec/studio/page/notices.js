// Messages that belong to no side, at the top of the page.

import { button, find, make } from "./dom.js";
import { STOPPED } from "./server.js";

/**
 * Show a message until it is dismissed. One that is there already is not repeated.
 * @param {string} text
 * @param {{isError?: boolean, actions?: Record<string, () => void>, onDismiss?: () => void}} options
 * @returns {() => void} removes it
 */
export function notice(text, { isError = false, actions = {}, onDismiss } = {}) {
  const list = find("#notices", HTMLElement);
  for (const old of [...list.children]) if (old.firstChild?.textContent === text) old.remove();
  const dismiss = () => {
    element.remove();
    onDismiss?.();
  };
  const element = make(
    "div",
    { className: isError ? "notice bad" : "notice", role: isError ? "alert" : "status" },
    make("span", {}, text),
    ...Object.entries(actions).map(([label, act]) => button(label, act)),
    button("×", dismiss, { ariaLabel: "Dismiss" }),
  );
  list.append(element);
  return () => element.remove();
}

/**
 * A stopped server is left out, since it has a notice of its own.
 * @param {string} message
 */
export function report(message) {
  if (message !== STOPPED) notice(message, { isError: true });
}
