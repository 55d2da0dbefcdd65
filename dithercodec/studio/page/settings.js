// Edits to a pipeline's settings. Each returns new settings, so that the old ones can be kept for undo.

/**
 * Whether two plain values, such as settings, have the same content in the same order.
 * @type {(one: unknown, other: unknown) => boolean}
 */
export const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

/**
 * A plugin's name and parameters. Settings may give it by its name alone.
 * @param {string | Settings | undefined} value
 * @returns {Settings | undefined}
 */
export function spelledOut(value) {
  return typeof value === "string" ? { name: value } : value;
}

/**
 * @param {Settings} settings
 * @param {string[]} keys
 */
export function without(settings, keys) {
  return Object.fromEntries(Object.entries(settings).filter(([key]) => !keys.includes(key)));
}

/**
 * @param {Settings} settings
 * @param {string[]} keys
 */
export function only(settings, keys) {
  return Object.fromEntries(Object.entries(settings).filter(([key]) => keys.includes(key)));
}

/**
 * Set a key. If the value is undefined, remove the key and those that mean nothing without it.
 * @param {Settings} settings
 * @param {string} key
 * @param {any} value
 * @param {Catalogue} catalogue
 * @returns {Settings}
 */
export function withKey(settings, key, value, catalogue) {
  if (value !== undefined) return { ...settings, [key]: value };
  const dependants = catalogue.keys.filter(({ needs }) => needs === key).map((control) => control.key);
  return without(settings, [key, ...dependants]);
}

/**
 * Set a plugin's parameter, in place of those that it excludes.
 * @param {Settings} plugin
 * @param {PluginControl} control
 * @param {any} value
 */
export function withParameter(plugin, { key, excludes }, value) {
  return value === undefined ? without(plugin, [key]) : { ...without(plugin, excludes), [key]: value };
}

/**
 * Another plugin, with those parameters of the old one that it has too.
 * @param {Settings | undefined} old
 * @param {PluginFacts} plugin
 */
export function renamed(old, { name, controls }) {
  const keys = controls.map(({ key }) => key);
  return { name, ...only(old ?? {}, keys) };
}

/**
 * A palette has levels of its own, so it replaces a quantizer that asks for a step.
 * @param {Settings} settings
 * @param {string | Ink[] | undefined} palette
 * @param {Catalogue} catalogue
 */
export function withPalette(settings, palette, catalogue) {
  const hasStep = catalogue.steps.some((key) => key in (spelledOut(settings.quantizer) ?? {}));
  return withKey(palette && hasStep ? without(settings, ["quantizer"]) : settings, "palette", palette, catalogue);
}

/**
 * All of a side that the curve over its knob depends on.
 * @param {Side} side
 * @param {Recipe} recipe
 */
export function withoutKnob({ job, settings }, { knob, chosen }) {
  return [job, without(settings, ["dither"]), without(spelledOut(settings.dither) ?? chosen.dither, [knob]), knob];
}
