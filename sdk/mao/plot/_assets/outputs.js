import { byText } from "./columns.js";

/**
 * The column of a kept output. Its texts and booleans are its choices, until some trial gives it
 * a number. From then on it is drawn as numbers, and its texts show only where cells are listed.
 */
export class Output {
  role = "output";
  values = new Float64Array();
  whole = true;
  /** A new one goes last, so that a filter keeps its meaning. */
  choices = [];
  /** By row, for the cells that a number does not tell in full. */
  labels = [];
  #indices = new Map();

  constructor(name) {
    this.name = name;
  }

  /** Take a packet's cells, from the row `first` on. */
  take({ numbers, whole, labels, codes }, first) {
    if (this.choices && numbers.some((number) => !Number.isNaN(number))) {
      this.choices = null;
      this.values.fill(NaN);
    }
    this.whole &&= whole;
    this.values.set(numbers, first);
    if (this.choices) labels.toSorted(byText).forEach((label) => this.#index(label));
    const indices = this.choices && labels.map((label) => this.#index(label));
    codes.forEach((code, i) => {
      if (code < 0) return;
      this.labels[first + i] = labels[code];
      if (indices) this.values[first + i] = indices[code];
    });
  }

  #index(label) {
    // Among choices a literal is a boolean, and both of them get a place, false below true.
    const family = label.literal ? ["false", "true"].map((text) => ({ ...label, text })) : [label];
    const key = ({ text, literal = false }) => `${literal} ${text}`;
    for (const each of family) {
      if (!this.#indices.has(key(each))) this.#indices.set(key(each), this.choices.push(each) - 1);
    }
    return this.#indices.get(key(label));
  }
}
