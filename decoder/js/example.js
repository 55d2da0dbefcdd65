// Shows a .dith picture and plays a .dith sound.

import { decode } from "./index.js";

/** @import { Part } from "./index.js" */

/** @param {Part} part */
function picture({ data, shape: [height, width, channels = 1], depth }) {
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  const image = new ImageData(width, height);
  const scale = 255 / (2 ** Math.max(depth, 8) - 1);
  for (let pixel = 0; pixel < width * height; pixel++) {
    const sample = (/** @type {number} */ channel) => Number(data[pixel * channels + channel]) * scale;
    for (let colour = 0; colour < 3; colour++) image.data[4 * pixel + colour] = sample(channels < 3 ? 0 : colour);
    image.data[4 * pixel + 3] = channels % 2 ? 255 : sample(channels - 1);
  }
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  canvas.style.width = `${width / devicePixelRatio}px`; // one pixel to one of the screen
  return canvas;
}

/**
 * @param {Part} part
 * @param {number} sampleRate
 */
function sound({ data, shape: [length, numberOfChannels = 1], type, depth }, sampleRate) {
  const buffer = new AudioBuffer({ length, numberOfChannels, sampleRate });
  const fullScale = type.startsWith("float") ? 1 : 2 ** (depth - 1);
  for (let channel = 0; channel < numberOfChannels; channel++) {
    const samples = buffer.getChannelData(channel);
    for (let i = 0; i < length; i++) samples[i] = Number(data[i * numberOfChannels + channel]) / fullScale;
  }
  const button = Object.assign(document.createElement("button"), { textContent: "Play" });
  /** @type {AudioBufferSourceNode | undefined} */
  let playing;
  button.onclick = () => {
    if (playing) return playing.stop();
    const context = new AudioContext({ sampleRate }); // at another rate, the buffer would be resampled coarsely
    playing = new AudioBufferSourceNode(context, { buffer });
    playing.onended = () => {
      context.close();
      [playing, button.textContent] = [undefined, "Play"];
    };
    playing.connect(context.destination);
    playing.start();
    button.textContent = "Stop";
  };
  return button;
}

/** @param {Part} part */
function shown(part) {
  if (part.rate) return sound(part, part.rate);
  const [, width, channels = 1, ...more] = part.shape;
  if (width && channels <= 4 && !more.length && !part.plane && /^uint(8|16)/.test(part.type)) return picture(part);
  return "This page shows only single pictures and sounds.";
}

/**
 * @param {string} name
 * @param {Blob | Response} source
 */
async function show(name, source) {
  const [figure, caption] = [document.createElement("figure"), document.createElement("figcaption")];
  try {
    const [part] = (await decode(await source.arrayBuffer())).parts;
    const accuracy = part.bound === null ? "no error bound" : `error at most ${Number(part.bound.toPrecision(6))}`;
    caption.textContent = `${name}: ${part.shape.join(" x ")}, ${part.type}, ${accuracy}`;
    figure.append(shown(part));
  } catch (error) {
    caption.textContent = `${name}: ${/** @type {Error} */ (error).message}`;
  }
  figure.append(caption);
  document.querySelector("main")?.prepend(figure);
}

const input = /** @type {HTMLInputElement} */ (document.querySelector("input"));
input.onchange = () => [...(input.files ?? [])].forEach((file) => show(file.name, file));
for (const name of ["sound.dith", "picture.dith"]) await show(name, await fetch(name));
