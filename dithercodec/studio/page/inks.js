// The editor of a palette's inks. Its state is the list of them.

import { button, make, pickFiles } from "./dom.js";
import { isSame } from "./settings.js";

const MOST_INKS = 256;

/**
 * @param {Change} change gets the new list
 * @param {(file: File) => void} load takes a palette's file
 * @returns {Field}
 */
export function inkEditor(change, load) {
  /** @type {Ink[]} */
  let inks = [];
  const list = make("tbody");
  const headings = ["shows as", "sent as", "index"].map((text) => make("th", { scope: "col" }, text));
  const table = make("table", {}, make("thead", {}, make("tr", {}, ...headings)), list);
  const add = button("Add an ink", () => change([...inks, unusedInk(inks)]));
  const open = button("Load a palette…", () =>
    pickFiles(([file]) => file && load(file), ".gpl,.hex,.pal,.txt,.yaml,image/*"),
  );

  /** @param {number} place */
  function row(place) {
    /** @type {(key: keyof Ink, type: string, label: string) => HTMLElement} */
    const cell = (key, type, label) => {
      const input = make("input", { type, name: `palette.${place}`, ariaLabel: `Ink ${place + 1} ${label}` });
      /** @param {boolean} isPassing */
      const edit = (isPassing) => {
        const ink = { ...inks[place], [key]: type === "number" ? Number(input.value) : input.value };
        const wasAlike = key === "colour" && inks.every(({ colour, device }) => colour === device);
        change(inks.with(place, wasAlike ? { ...ink, device: ink.colour } : ink), isPassing);
      };
      input.oninput = () => type === "color" && edit(true);
      input.onchange = () => edit(false);
      return make("td", {}, input);
    };
    const remove = button("×", () => change(inks.toSpliced(place, 1)), { ariaLabel: `Remove ink ${place + 1}` });
    const cells = [
      cell("colour", "color", "shows as"),
      cell("device", "color", "is sent as"),
      cell("index", "number", "index"),
    ];
    return make("tr", {}, ...cells, make("td", {}, remove));
  }

  return {
    element: make("div", { className: "inks" }, table, make("div", { className: "buttons" }, add, open)),
    update(state) {
      if (state.length && isSame(state, inks)) return;
      inks = state;
      table.hidden = add.hidden = !inks.length;
      add.disabled = inks.length >= MOST_INKS;
      while (list.rows.length > inks.length) list.deleteRow(-1);
      while (list.rows.length < inks.length) list.append(row(list.rows.length));
      inks.forEach(({ colour, device, index }, place) => {
        const inputs = list.rows[place].querySelectorAll("input");
        [colour, device, index].forEach((value, column) => (inputs[column].value = String(value)));
      });
    },
  };
}

/**
 * A grey, with a colour and an index that no ink has.
 * @param {Ink[]} inks
 * @returns {Ink}
 */
function unusedInk(inks) {
  const numbers = [...Array(MOST_INKS).keys()];
  const greys = numbers.map((step) => "#" + ((128 + 37 * step) % 256).toString(16).padStart(2, "0").repeat(3));
  const colour = greys.find((grey) => inks.every((ink) => ink.colour !== grey && ink.device !== grey)) ?? greys[0];
  return { colour, device: colour, index: numbers.find((index) => inks.every((ink) => ink.index !== index)) ?? 0 };
}
