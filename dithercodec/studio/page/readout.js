// What a side's panel says of its result: progress, errors and warnings, and its size, bound and scores.

import { find, make, say } from "./dom.js";
import { bytes, figure, sentence } from "./words.js";

/** @typedef {import("./runner.js").Runner} Runner */

/**
 * @param {HTMLElement} panel
 * @param {Runner} runner
 * @param {string} problem one that comes before the runner's own
 * @param {string[]} warnings those that come before the result's own
 */
export function showState(panel, { progress, refusal, isCancelled, isCurrent, shown }, problem, warnings) {
  /** @param {string} selector */
  const part = (selector) => find(selector, HTMLElement, panel);
  const hasGivenUp = !isCurrent.result && Boolean(refusal || isCancelled);
  panel.ariaBusy = String(!isCurrent.result && !hasGivenUp);
  part(".working").hidden = !progress;
  say(part(".working span"), progress?.what);
  find("progress", HTMLProgressElement, panel).value = progress?.share ?? 0;
  part(".cancelled").hidden = !isCancelled;
  say(part(".error"), problem || refusal?.message);
  say(part(".outdated"), shown && hasGivenUp ? "This side still has the result of earlier settings." : "");
  say(part(".warnings"), [...warnings, ...(shown?.result.warnings ?? [])].map(sentence).join("\n"));
}

/**
 * A figure of earlier settings stays, faded, until the new one is there.
 * @param {HTMLElement} panel
 * @param {Runner} runner
 * @param {OpenFile | null} source the file, if the side shows it as it is
 */
export function showFigures(panel, { shown, size, scores, isCurrent }, source) {
  /** @param {string} selector */
  const part = (selector) => find(selector, HTMLElement, panel);
  const { recipe, sourceBytes = 0 } = shown?.result ?? {};
  const count = source ? sourceBytes : size?.bytes;
  const own = source ? null : size;
  part(".size").classList.toggle("stale", !source && !isCurrent.size);
  part(".bound").classList.toggle("stale", !source && !isCurrent.result);
  part(".scores").classList.toggle("stale", !source && !isCurrent.scores);
  part(".size").title =
    `${(count ?? 0).toLocaleString("en")} bytes` + (own ? `, ${figure(own.bitsPerSample)} bits per sample` : "");
  say(part(".size strong"), count ? bytes(count) : "…");
  say(part(".size span"), own && `${own.format}, ${figure((100 * own.bytes) / sourceBytes)}% of the source`);
  const isReshaped = Object.keys(shown?.question.side.settings ?? {}).length > 0;
  const about = source && source.about + (isReshaped ? ". Shown in the other side's size and background" : "");
  say(part(".bound"), about ?? (recipe && sentence([recipe.bound, recipe.levels].filter(Boolean).join("; "))));
  part(".scores").replaceChildren(...(scores?.scores ?? []).map(scoreItem));
  say(part(".scores-note"), !source && scores?.part ? `The scores are for ${scores.part} only.` : "");
}

/** @param {Score} score */
function scoreItem({ name, value, reason, unit, better, help }) {
  const title = reason
    ? `It does not apply: ${reason}`
    : `${help} (${[unit, `${better} is better`].filter(Boolean).join("; ")})`;
  return make(
    "div",
    { title },
    make("dt", {}, name),
    make("dd", {}, reason ? "n/a" : figure(value) + (unit === "dB" ? " dB" : "")),
  );
}
