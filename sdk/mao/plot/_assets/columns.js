// What a column is called and what its cells say. mao/plot/_columns.py describes the columns.
//
// A column's `values` are numbers, or indices into its `choices`, and NaN where there is none.

import { rounded } from "./format.js";

const TEXT_ORDER = new Intl.Collator("en", { numeric: true });

export function byText(a, b) {
  return TEXT_ORDER.compare(a.text, b.text);
}

export function withUnit(text, { unit }) {
  return unit ? `${text} [${unit}]` : text;
}

/** Such as "stress ≤ 250 MPa". */
export function requirement({ name, limit, unit }) {
  return [name, limit.text, unit].filter(Boolean).join(" ");
}

export function missingText({ role }) {
  return role === "variable" ? "inactive" : "no value";
}

export function breaks({ limit, values }, row) {
  return Boolean(limit) && (values[row] < limit.low || values[row] > limit.high);
}

/** A cell's `{ text, literal }`, unless it is a plain number or has no value. */
export function labelOf({ labels, choices, values }, row) {
  return labels?.[row] ?? choices?.[values[row]];
}

export function isMissing(column, row) {
  return Number.isNaN(column.values[row]) && !labelOf(column, row);
}

/** A cell in full: a text, or every digit of a number. */
export function exactText(column, row) {
  if (isMissing(column, row)) return missingText(column);
  return labelOf(column, row)?.text ?? String(column.values[row]);
}

/** A number in so many digits, or in as many more as keep it on its side of a limit. */
export function shortText({ limit }, value, digits) {
  const meets = (number) => !limit || (number >= limit.low && number <= limit.high);
  while (digits < 17 && meets(Number(value.toPrecision(digits))) !== meets(value)) digits++;
  return rounded(value, digits);
}

/** Numbers that put a column's rows in order, and NaN for those that go last either way. */
export function sortKeys({ role, values, choices, ordered }) {
  let keys = null;
  if (choices && role === "output") {
    const ranks = new Map(choices.toSorted(byText).map((choice, rank) => [choice, rank]));
    keys = choices.map((choice) => ranks.get(choice));
  } else if (ordered && choices[0].literal) {
    keys = choices.map(({ text }) => Number(text));
  }
  return keys ? values.map((index) => keys[index]) : values;
}

/** Make room for so many rows. Those to come have no value. */
export function reserve(column, size) {
  if (column.values.length >= size) return;
  const grown = new Float64Array(Math.ceil(size * 1.25)).fill(NaN);
  grown.set(column.values);
  column.values = grown;
}
