import { svg } from "./dom.js";
import { shorten } from "./format.js";
import { GAP } from "./scale.js";

const INSET = 8;
// The room for the rows that have no value: to the left of the x scale, and below the y scale.
const GUTTER_X = 52;
const GUTTER_Y = 26;
const LONGEST_CHOICE = 12;

/** The plotting area of a chart with two axes: its grid, labels and coordinates. */
export class Frame {
  constructor(element, xScale, yScale, levels = 5) {
    Object.assign(this, { xScale, yScale });
    this.yTicks = withGap(yScale, yScale.ticks(levels));
    this.gutters = [xScale.gap ? GUTTER_X : 0, yScale.gap ? GUTTER_Y : 0];
    const letters = Math.max(...this.yTicks.map((value) => tickText(yScale, value).length));
    this.left = 34 + 6.5 * letters + INSET + this.gutters[0];
    this.bottom = element.clientHeight - 42 - INSET - this.gutters[1];
    this.width = element.clientWidth - this.left - 14 - INSET;
    this.height = this.bottom - 4 - INSET;
  }

  x(value) {
    return this.#across(Number.isNaN(value) ? GAP : this.xScale.fraction(value));
  }

  y(value) {
    return this.#up(Number.isNaN(value) ? GAP : this.yScale.fraction(value));
  }

  /** A point's fractions along both scales: within 0 to 1, or in the gap. */
  fractions({ x, y }) {
    const lengths = [this.width, this.height];
    return [x - this.left, this.bottom - y].map((along, i) =>
      this.gutters[i] && along < -this.gutters[i] / 2
        ? GAP
        : Math.min(1, Math.max(0, along / lengths[i])),
    );
  }

  /** A rectangle between two fractions of each scale. */
  box(kind, [left, right], [low, high]) {
    const [x1, y1] = [this.#across(left) - INSET * (left === GAP), this.#up(high)];
    const [x2, y2] = [this.#across(right), this.#up(low) + INSET * (low === GAP)];
    const [x, y] = [x1, y1 - INSET * (high === GAP)];
    const width = Math.max(0, x2 + INSET * (right === GAP) - x);
    return svg("rect", { class: kind, x, y, width, height: Math.max(0, y2 - y) });
  }

  axes(xTitle, yTitle) {
    const { xScale, yScale, left, bottom, width, height, gutters } = this;
    const [x1, x2] = [left - INSET - gutters[0], left + width + INSET];
    const [y1, y2] = [bottom - height - INSET, bottom + INSET + gutters[1]];
    const upright = withGap(xScale, this.#xTicks()).flatMap((value) => [
      svg("line", { class: "rule", x1: this.x(value), x2: this.x(value), y1, y2 }),
      tick(xScale, value, "middle", this.x(value), y2 + 15),
    ]);
    const level = this.yTicks.flatMap((value) => [
      svg("line", { class: "rule", x1, x2, y1: this.y(value), y2: this.y(value) }),
      tick(yScale, value, "end", x1 - 6, this.y(value) + 4),
    ]);
    const turned = `translate(12 ${bottom - height / 2}) rotate(-90)`;
    return [
      ...upright,
      ...level,
      svg("text", { class: "name middle", x: left + width / 2, y: y2 + 36 }, xTitle),
      svg("text", { class: "name middle", transform: turned }, yTitle),
    ];
  }

  #across(fraction) {
    return this.left + (fraction === GAP ? -this.gutters[0] : this.width * fraction);
  }

  #up(fraction) {
    return this.bottom + (fraction === GAP ? this.gutters[1] : -this.height * fraction);
  }

  #xTicks() {
    const { xScale, width } = this;
    const values = xScale.ticks(Math.max(2, width / Math.max(70, 12 * xScale.digits + 20)));
    if (!xScale.choices) return values;
    const longest = Math.max(...values.map((value) => tickText(xScale, value).length));
    const stride = Math.ceil((values.length * (6 * longest + 6)) / Math.max(1, width));
    return values.filter((_, i) => i % stride === 0);
  }
}

function withGap(scale, values) {
  return scale.gap ? [NaN, ...values] : values;
}

function tickText(scale, value) {
  return scale.choices ? shorten(scale.label(value), LONGEST_CHOICE) : scale.label(value);
}

function tick(scale, value, anchor, x, y) {
  const kind = Number.isNaN(value) ? `${anchor} missing` : anchor;
  return svg("text", { class: kind, x, y }, tickText(scale, value));
}
