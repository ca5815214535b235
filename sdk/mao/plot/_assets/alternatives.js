// The few designs that are worth weighing against the recommended one.

import { cost, trimmedRange } from "./ranking.js";
import { passing } from "./results.js";

const MOST_ALTERNATIVES = 3;
// Designs are truly different if they are this share of a range apart in some column.
const APART_IN_OBJECTIVES = 0.15;
const APART_IN_VARIABLES = 0.25;
// With a single objective, a design is good within this share of its range from the best.
const RUNNERS_UP = 0.25;

export function alternativeRows(selection) {
  const { results, choice, filters } = selection;
  if (choice.row === null) return [];
  if (!choice.anyFront) {
    return unlikeInVariables(selection, results.rowsOf(results.nearest));
  }
  if (results.single) {
    const [objective] = results.objectives;
    const rows = passing(choice.feasible, filters);
    const { ideal, span } = trimmedRange(objective, rows);
    const good = rows.filter((row) => cost(objective, row) <= ideal + RUNNERS_UP * span);
    return unlikeInVariables(
      selection,
      good.sort((a, b) => cost(objective, a) - cost(objective, b)),
    );
  }
  const within = unlikeInObjectives(selection, passing(choice.front, filters));
  return within.length ? within : unlikeInObjectives(selection, selection.scopes.front);
}

/** Each in turn is the farthest from those before it. */
function unlikeInObjectives({ results, choice }, front) {
  // Representatives lie inside their regions, whereas the farthest designs of all are extremes.
  const typical = front.filter((row) => results.representatives.has(results.ids.values[row]));
  const rows = typical.length > MOST_ALTERNATIVES ? typical : front;
  const distance = (a, b) =>
    results.objectives.reduce((far, { values }, i) => {
      const { span } = choice.ranges[i];
      return span > 0 ? Math.max(far, Math.abs(values[a] - values[b]) / span) : far;
    }, 0);
  const chosen = [choice.row];
  const gaps = new Float64Array(rows.length).fill(Infinity);
  while (chosen.length <= MOST_ALTERNATIVES) {
    rows.forEach((row, i) => (gaps[i] = Math.min(gaps[i], distance(row, chosen.at(-1)))));
    const farthest = gaps.reduce((best, gap, i) => (gap > gaps[best] ? i : best), 0);
    if (!(gaps[farthest] >= APART_IN_OBJECTIVES)) break;
    chosen.push(rows[farthest]);
  }
  return chosen.slice(1);
}

/** The first of the ranked rows that are built differently from all before them. */
function unlikeInVariables(selection, ranked) {
  const apart = (column, a, b) => {
    const [first, second] = [column.values[a], column.values[b]];
    if (Object.is(first, second)) return false;
    if (column.choices && !column.ordered) return true;
    const scale = selection.scale(column);
    return !(Math.abs(scale.fraction(first) - scale.fraction(second)) < APART_IN_VARIABLES);
  };
  const { variables } = selection.results;
  const chosen = [selection.choice.row];
  for (const row of ranked) {
    if (chosen.length > MOST_ALTERNATIVES) break;
    const unlike = (other) => variables.some((column) => apart(column, row, other));
    if (chosen.every(unlike)) chosen.push(row);
  }
  return chosen.slice(1);
}
