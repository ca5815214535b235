// How a design differs from another one, and how far it is from a limit.

import { exactText, isMissing, labelOf, shortText } from "./columns.js";
import { h } from "./dom.js";
import { plusMinus, rounded } from "./format.js";

const DIGITS = 5;
// A difference of fewer standard errors may be noise.
const CERTAIN_ERRORS = 2;
// A margin below this share of its limit is as good as none.
const LEAST_MARGIN = 1e-4;

/** A cell for a reader: a catalogue's or a step's value in full, and others in a few digits. */
export function valueText(column, row) {
  const { whole, stepped, values, errors } = column;
  if (isMissing(column, row) || labelOf(column, row) || whole || stepped) {
    return exactText(column, row);
  }
  return (
    shortText(column, values[row], errors ? DIGITS - 1 : DIGITS) + plusMinus(errors?.values[row])
  );
}

export function amount(value, { unit }) {
  return [rounded(value, 3), unit].filter(Boolean).join(" ");
}

export function percent(share) {
  return `${rounded(100 * share, Math.abs(share) < 0.1 ? 2 : 3)}%`;
}

export function differs({ values }, row, other) {
  return !Object.is(values[row], values[other]);
}

/** From one row to another: `{ by, share, verdict }`, or null unless both are numbers. */
export function change(column, from, to) {
  const [before, after] = [from, to].map((row) => quantity(column, row));
  const by = after - before;
  if (!Number.isFinite(by)) return null;
  const error = column.errors && Math.hypot(column.errors.values[from], column.errors.values[to]);
  let verdict = "";
  if (by && column.role === "objective") verdict = by > 0 === column.maximise ? "better" : "worse";
  if (verdict && mayBeNoise(by, error)) verdict = "unclear";
  return { by, share: by / Math.abs(before), verdict };
}

/** Such as ["+2.5 kg", "+12%"]. A change from 0 has no percentage. */
export function changeTexts(column, { by, share }) {
  if (!by) return ["same", ""];
  const sign = by > 0 ? "+" : "−";
  const relative = Number.isFinite(share) ? sign + percent(Math.abs(share)) : "";
  return [sign + amount(Math.abs(by), column), relative];
}

/** The distance to the nearer end of a limit, which is negative beyond it. */
export function margin({ limit: { low, high }, values, errors }, row) {
  const [room, end] =
    values[row] - low < high - values[row] ? [values[row] - low, low] : [high - values[row], high];
  const share = room / Math.abs(end);
  const spent = room === 0 || (room > 0 && share < LEAST_MARGIN);
  return { room, share, spent, unclear: mayBeNoise(room, errors?.values[row]) };
}

export function toned(tone, ...content) {
  return h("span", { class: tone || false }, ...content);
}

function mayBeNoise(difference, error) {
  return error !== undefined && error !== 0 && !(Math.abs(difference) >= CERTAIN_ERRORS * error);
}

/** The number that a cell stands for: a catalogue's size, and not its rank. */
function quantity({ choices, ordered, values }, row) {
  if (!choices) return values[row];
  const label = choices[values[row]];
  return ordered && label?.literal ? Number(label.text) : NaN;
}
