import { missingText } from "./columns.js";
import { count, rounded } from "./format.js";

// How far past its ends a zoomed scale puts the values that lie outside it.
const OVERHANG = 0.03;
// A limit is brought into view if it lies within this many spans of the values.
const LIMIT_REACH = 1;
// A single objective that spans this ratio is drawn on a log scale, or its best would be one blur.
const LOG_RATIO = 1000;

/** In place of a fraction: the place beside a scale for the rows that have no value. */
export const GAP = -1;

/** Maps values from `low` to `high` onto 0 to 1. A range of one value maps to the middle. */
export class Scale {
  constructor(low, high, column = {}) {
    const { whole = false, stepped = false, choices = null } = column;
    const log = column.sole ? low > 0 && high / low >= LOG_RATIO : Boolean(column.log);
    Object.assign(this, { low, high, log, whole, stepped, choices });
    /** What the rows without a value are called, if the column has any. */
    this.gap = column.gaps ? missingText(column) : null;
    this.start = this.#warp(low);
    this.span = this.#warp(high) - this.start;
    const sameDigits = Math.log10(Math.max(-low, high) / (high - low));
    this.digits = this.span ? Math.min(15, 4 + Math.max(0, Math.floor(sameDigits))) : 6;
  }

  /** The extent of a column over these rows. That of a variable has its bounds too. */
  static of(column, rows) {
    if (column.choices) return new Scale(-0.5, column.choices.length - 0.5, column);
    const [low = NaN, high = NaN] = extremes(column.values, rows).map((row) => column.values[row]);
    if (column.role !== "variable") return new Scale(low, high, column);
    const lower = low < column.low && !(column.log && low <= 0);
    return new Scale(lower ? low : column.low, high > column.high ? high : column.high, column);
  }

  /** This scale, or a longer one that shows a little of what is beyond the column's limit. */
  reaching(column) {
    if (!column.limit || this.choices || this.log) return this;
    const [{ low, high }, span] = [column.limit, this.high - this.low];
    const near = (distance) => distance >= 0 && distance <= LIMIT_REACH * span;
    const from = near(this.low - low) ? low - OVERHANG * span : this.low;
    const to = near(high - this.high) ? high + OVERHANG * span : this.high;
    return Number.isFinite(to - from) ? new Scale(from, to, column) : this;
  }

  // Halved, so that the span between the largest floats of either sign stays finite.
  #warp(value) {
    return this.log ? Math.log10(value) : value / 2;
  }

  fraction(value) {
    if (!this.span) return value > this.high ? 1 : value < this.low ? 0 : 0.5;
    if (this.log && value <= 0) return -OVERHANG;
    const fraction = (this.#warp(value) - this.start) / this.span;
    return fraction < -OVERHANG ? -OVERHANG : fraction > 1 + OVERHANG ? 1 + OVERHANG : fraction;
  }

  /** The value at a fraction, rounded to about a pixel's worth. */
  value(fraction) {
    const warped = this.start + fraction * this.span;
    if (this.log) return Number((10 ** warped).toPrecision(this.digits - 1));
    const step = 10 ** Math.floor(Math.log10(this.span / 100));
    return step ? Number((Math.round((2 * warped) / step) * step).toPrecision(15)) : this.low;
  }

  /** The filter between two fractions. An end of the scale is left open, for results to come. */
  range(from, to) {
    const [first, last] = from < to ? [from, to] : [to, from];
    if (last === GAP) return [-Infinity, Infinity, "only"];
    const missing = first === GAP ? "with" : "without";
    const low = first <= 0 ? -Infinity : this.value(first);
    const high = last >= 1 ? Infinity : this.value(last);
    return this.whole ? [Math.ceil(low), Math.floor(high), missing] : [low, high, missing];
  }

  /** The fractions that a filter covers, within the scale and its gap. */
  cover([low, high, missing]) {
    if (missing === "only") return [GAP, GAP];
    const margin = this.choices ? 0.4 : 0;
    const place = (value) => (value < this.low ? 0 : value > this.high ? 1 : this.fraction(value));
    const fromGap = missing === "with" && low <= this.low + (this.choices ? 0.5 : 0);
    return [fromGap ? GAP : place(low - margin), place(high + margin)];
  }

  /** The stretches of the scale that break a limit, as pairs of fractions. */
  beyond(limit) {
    if (!limit) return [];
    if (!this.span) return this.low < limit.low || this.low > limit.high ? [[0, 1]] : [];
    const margin = this.choices ? 0.5 : 0;
    const [low, high] = [limit.low - margin, limit.high + margin];
    const place = (value) => Math.min(1, Math.max(0, this.fraction(value)));
    return [low > this.low && [0, place(low)], high < this.high && [place(high), 1]].filter(
      Boolean,
    );
  }

  /** About `wanted` round values. */
  ticks(wanted) {
    if (!this.span) return Number.isNaN(this.low) ? [] : [this.low];
    if (this.log && this.span >= 2) {
      const powers = multiples(this.start, this.start + this.span, Math.ceil(this.span / wanted));
      return powers.map((power) => 10 ** power);
    }
    if (this.log && this.span >= 1) {
      const decades = [0, 1, 2].map((i) => Math.floor(this.start) + i);
      const round = decades.flatMap((power) =>
        [1, 2, 5].map((digit) => Number(`${digit}e${power}`)),
      );
      return round.filter((value) => this.low <= value && value <= this.high);
    }
    const rough = (this.high / wanted - this.low / wanted) / (this.choices ? 3 : 1);
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power * 1.3 >= rough);
    const values = multiples(this.low, this.high, this.whole ? Math.max(1, step) : step);
    return values.length ? values : [this.low, this.high];
  }

  label(value) {
    if (Number.isNaN(value)) return this.gap;
    if (this.choices) return this.choices[value].text;
    if (this.whole) return count(value || 0);
    const exact = this.stepped && Number(value.toPrecision(14)) === value;
    return rounded(value, exact ? 14 : this.digits);
  }
}

function multiples(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: length < 50 ? length : 0 }, (_, i) => (first + i) * step);
}

/** The rows, among some, of the least and the greatest finite value; none if there is none. */
export function extremes(values, rows) {
  let [least, greatest, low, high] = [null, null, Infinity, -Infinity];
  for (let i = 0; i < rows.length; i++) {
    const value = values[rows[i]];
    if (!Number.isFinite(value)) continue;
    if (value < low) [low, least] = [value, rows[i]];
    if (value > high) [high, greatest] = [value, rows[i]];
  }
  return least === null ? [] : [least, greatest];
}
