// Where the limits are broken, in words.

import { breaks, requirement } from "./columns.js";
import { count, plural } from "./format.js";

const MOST_NAMED = 6;

/** Such as "stress ≤ 250 MPa (12 trials)", from pairs of column and count. */
function tally(counts) {
  const ranked = counts.filter(([, n]) => n).sort(([, a], [, b]) => b - a);
  const texts = ranked.map(([column, n]) => `${requirement(column)} (${plural(n, "trial")})`);
  const more = texts.splice(MOST_NAMED).length;
  return texts.join(", ") + (more ? ` and ${count(more)} more` : "");
}

export function brokenIn(results, rows) {
  const broken = (column) => rows.reduce((n, row) => n + breaks(column, row), 0);
  const limits = tally(results.limited.map((column) => [column, broken(column)]));
  const outside = results.excluded.size;
  const ranges = outside && `the ranges or input constraints (${plural(outside, "trial")})`;
  return [limits, ranges].filter(Boolean).join(", and ");
}

export function brokenBySkipped(results, skipped) {
  const counts = results.constraints.map((column) => [column, 0]);
  for (const { broken } of skipped.values()) for (const index of broken) counts[index][1]++;
  return tally(counts);
}
