// The rule of `study.pick()`, step for step as in mao_server/analysis/pick.py.

const TIE_SCALE = 1e10;
const USUAL_SHARE = 0.9;
const STRAY_FACTOR = 3;

/** An objective's value as the rule sees it: lower is better. */
export function cost({ values, maximise }, row) {
  return maximise ? -values[row] : values[row];
}

/** An objective's least cost over some rows, and its range there without stray values. */
export function trimmedRange(objective, rows) {
  const costs = Float64Array.from(rows, (row) => cost(objective, row)).sort();
  const ideal = costs[0];
  const usual = costs[Math.ceil(USUAL_SHARE * (costs.length - 1))] - ideal;
  const last = costs.findLast((each) => !(usual > 0 && each - ideal > STRAY_FACTOR * usual));
  return { ideal, span: last - ideal };
}

/** The best of some rows. `ranges` are the front's, and a level is null where there is none. */
export function bestRow({ objectives, ids }, rows, ranges, { weights, levels }) {
  const heaviest = Math.max(...weights);
  const terms = objectives.map((objective, i) => {
    const { ideal, span } = ranges[i].span > 0 ? ranges[i] : trimmedRange(objective, rows);
    const aimed = levels[i] !== null;
    const target = aimed ? (objective.maximise ? -levels[i] : levels[i]) : ideal;
    const weight = weights[i] / heaviest;
    return { objective, aimed, target, weight, span: span || 1, matters: span > 0 && weight > 0 };
  });
  const shortfall = ({ objective, target, span }, row) => (cost(objective, row) - target) / span;
  const weighted = (term, row) => tied(shortfall(term, row) * term.weight);
  const worst = (some, row, least) => some.reduce((a, t) => Math.max(a, weighted(t, row)), least);

  // Levels for some objectives only are to be met, and what that leaves goes to the others.
  const free = terms.filter(({ matters, aimed }) => matters && !aimed);
  const aimed = terms.filter(({ matters, aimed }) => matters && aimed);
  const [required, balanced] = free.length ? [aimed, free] : [[], aimed];
  let [best, bestKeys] = [null, [Infinity, Infinity]];
  for (const row of rows) {
    const leading = [worst(required, row, 0), worst(balanced, row, -Infinity)];
    if (compareKeys(leading, bestKeys) > 0) continue;
    const keys = [
      ...leading,
      ...balanced.map((term) => weighted(term, row)).sort((a, b) => b - a),
      tied(terms.reduce((sum, term) => sum + shortfall(term, row), 0)),
      ...objectives.map((objective) => cost(objective, row)),
      ids.values[row],
    ];
    if (best === null || compareKeys(keys, bestKeys) < 0) [best, bestKeys] = [row, keys];
  }
  return best;
}

/** Rounded as NumPy rounds, with halves to even. */
function tied(value) {
  const scaled = value * TIE_SCALE;
  const whole = Math.round(scaled);
  return (whole - scaled === 0.5 && whole % 2 ? whole - 1 : whole) / TIE_SCALE;
}

function compareKeys(keys, others) {
  for (let i = 0; i < keys.length; i++) {
    if (keys[i] < others[i]) return -1;
    if (keys[i] > others[i]) return 1;
  }
  return 0;
}
