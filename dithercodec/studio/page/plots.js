// The plots, as SVG: a dither's distribution, the trade over lambda, and spectra.

import { clamp } from "./dom.js";
import { bytes, figure } from "./words.js";

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {string[]} text
 */
function shape(tag, attributes, ...text) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...text);
  return element;
}

/** @type {(x: number, y: number, anchor: string, text: string, kind?: string) => Element} */
const label = (x, y, anchor, text, kind = "") => shape("text", { x, y, "text-anchor": anchor, class: kind }, text);

/** @type {(points: number[][], kind: string) => Element} */
const line = (points, kind) => shape("polyline", { points: points.join(" "), class: kind });

/** @type {(from: Pair, to: Pair) => (value: number) => number} */
const scale =
  ([low, high], [start, end]) =>
  (value) =>
    high === low ? (start + end) / 2 : start + ((value - low) / (high - low)) * (end - start);

/** @type {(values: number[]) => Pair} */
const extent = (values) => [Math.min(...values), Math.max(...values)];

const WIDTH = 280;

/**
 * The density as an area, and offsets with a probability of their own as stems.
 * @param {SVGSVGElement} svg
 * @param {Distribution} distribution
 */
export function drawDistribution(svg, { masses, densities }) {
  const [top, floor] = [16, 74];
  const offsets = [...masses.map(([offset]) => offset), ...densities.flatMap(([low, high]) => [low, high])];
  const reach = Math.ceil(2 * Math.max(0.5, ...offsets.map(Math.abs)) - 0.01) / 2;
  const x = scale([-reach, reach], [22, WIDTH - 22]);
  const density = scale([0, Math.max(1.25, ...densities.map((piece) => piece[2]))], [floor, top]);
  const mass = scale([0, Math.max(0.5, ...masses.map((each) => each[1]))], [floor, top]);
  const outline = densities.flatMap(([low, high, height], place) => [
    ...(densities[place - 1]?.[1] === low ? [] : [[x(low), floor]]),
    [x(low), density(height)],
    [x(high), density(height)],
    ...(densities[place + 1]?.[0] === high ? [] : [[x(high), floor]]),
  ]);
  const stems = masses.filter(([, share]) => share > 0.002);
  svg.setAttribute("viewBox", `0 0 ${WIDTH} 92`);
  svg.replaceChildren(
    line(outline, "area"),
    line(
      [
        [0, floor],
        [WIDTH, floor],
      ],
      "axis",
    ),
    ...stems.map(([offset, share]) =>
      line(
        [
          [x(offset), floor],
          [x(offset), mass(share)],
        ],
        "stem",
      ),
    ),
    ...(stems.length > 4 ? [] : stems).map(([offset, share], place) => {
      const outwards = stems.length === 2 ? 2 * place - 1 : 0;
      const anchor = ["end", "middle", "start"][outwards + 1];
      return label(x(offset) + 2 * outwards, mass(share) - 4, anchor, `${Math.round(100 * share)}%`);
    }),
    ...[-reach, 0, reach].map((offset) => label(x(offset), 88, "middle", offset ? figure(offset) : "0 steps")),
  );
}

const TRADE_SIDES = /** @type {Pair} */ ([52, WIDTH - 52]);

/**
 * Size on the left axis and one score on the right, over the knob.
 * @param {SVGSVGElement} svg
 * @param {Trade} trade
 * @param {string} metric
 * @param {unknown} now the knob's present value
 */
export function drawTrade(svg, { key, points }, metric, now) {
  const [top, floor] = [8, 76];
  const span = extent(points.map(({ value }) => value));
  const x = scale(span, TRADE_SIDES);
  /** @type {(pairs: number[][], kind: string, side: number, write: (value: number) => string) => Element[]} */
  const curve = (pairs, kind, side, write) => {
    if (!pairs.length) return [];
    const ends = extent(pairs.map((pair) => pair[1]));
    const y = scale(ends, [floor, top]);
    const [across, anchor] = side ? [TRADE_SIDES[1] + 5, "start"] : [TRADE_SIDES[0] - 5, "end"];
    const placed = pairs.map(([value, height]) => [x(value), y(height)]);
    return [
      line(placed, kind),
      ...[...new Set(ends)].map((end) => label(across, y(end) + 4, anchor, write(end), kind)),
    ];
  };
  const scores = points.flatMap(({ value, scores }) => {
    const score = scores.find(({ name }) => name === metric)?.value;
    return typeof score === "number" ? [[value, score]] : [];
  });
  const marker = typeof now === "number" ? [x(clamp(now, ...span))] : [];
  svg.setAttribute("viewBox", `0 0 ${WIDTH} 96`);
  svg.replaceChildren(
    line(
      TRADE_SIDES.map((across) => [across, floor + 4]),
      "axis",
    ),
    ...marker.map((across) =>
      line(
        [
          [across, 0],
          [across, floor + 4],
        ],
        "marker",
      ),
    ),
    ...curve(
      points.map((point) => [point.value, point.bytes]),
      "first",
      0,
      bytes,
    ),
    ...curve(scores, "second", 1, figure),
    ...span.map((end) => label(x(end), 93, "middle", figure(end))),
    label((TRADE_SIDES[0] + TRADE_SIDES[1]) / 2, 93, "middle", key),
  );
}

/**
 * The knob's value at a share of the trade's width.
 * @param {Trade} trade
 * @param {number} share
 */
export function knobAt({ points }, share) {
  const span = extent(points.map(({ value }) => value));
  return clamp(scale(TRADE_SIDES, span)(share * WIDTH), ...span);
}

/**
 * Levels in dB of full scale, over a logarithmic axis of frequency.
 * @param {SVGSVGElement} svg
 * @param {{levels: number[], kind: string}[]} curves each in even bins from 0 to half the rate
 * @param {number} rate
 * @param {number} quietest the lowest level that has to be in view
 */
export function drawSpectra(svg, curves, rate, quietest) {
  const { width, height } = svg.getBoundingClientRect();
  const [left, floor, highest] = [56, height - 18, rate / 2];
  const lowest = highest / 1000;
  const logarithmic = scale([Math.log(lowest), Math.log(highest)], [left, width]);
  /** @param {number} hertz */
  const x = (hertz) => logarithmic(Math.log(hertz));
  const levels = Array.from({ length: Math.ceil(-quietest / 30) + 1 }, (_, place) => -30 * place);
  const linear = scale([Math.min(...levels), 0], [floor, 6]);
  /** @param {number} level */
  const y = (level) => Math.min(linear(level), floor);
  const ticks = [1, 10, 100, 1e3, 1e4, 1e5].filter((hertz) => lowest < hertz && x(hertz) < width - 20);
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  svg.replaceChildren(
    ...levels.flatMap((level) => [
      line(
        [
          [left, y(level)],
          [width, y(level)],
        ],
        "grid",
      ),
      label(left - 5, y(level) + 4, "end", `${level} dB`),
    ]),
    ...ticks.flatMap((hertz) => [
      line(
        [
          [x(hertz), y(0)],
          [x(hertz), floor],
        ],
        "grid",
      ),
      label(x(hertz), height - 3, "middle", hertz < 1000 ? `${hertz} Hz` : `${hertz / 1000} kHz`),
    ]),
    ...curves.map(({ levels, kind }) => {
      const bins = levels.map((level, bin) => [(bin / (levels.length - 1)) * highest, level]);
      const points = bins.filter(([hertz]) => hertz >= lowest).map(([hertz, level]) => [x(hertz), y(level)]);
      return line(points, `thin ${kind}`);
    }),
  );
}
