// The completed trials, column by column. Rows are only appended: after a change, the page reloads.
// In a noisy study the values of objectives and constraints are estimates, which do change.

import { breaks, reserve } from "./columns.js";
import { Output } from "./outputs.js";

const ROLES = ["objective", "constraint", "variable"];

export function decodeBase64(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes.buffer;
}

/** Split a packet, as mao/plot/_feed.py writes it, into its header and its columns. */
export function readPacket(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  const text = new TextDecoder().decode(new Uint8Array(buffer, 4, length));
  const { outputs: kept, ...header } = JSON.parse(text);
  const column = (i) => new Float64Array(buffer, 4 + length + 8 * i * header.rows, header.rows);
  const [ids, worker, askedAt, endedAt] = [0, 1, 2, 3].map(column);
  const values = header.columns.map((_, i) => column(4 + i));
  const outputs = kept.map((output, i) => ({ ...output, numbers: column(4 + values.length + i) }));
  return { ...header, completed: { ids, worker, askedAt, endedAt, values, outputs } };
}

export class Results {
  size = 0;
  ids = { name: "id", role: "id", whole: true, values: new Float64Array() };
  /** The ids of the front, or null until the server has found it. */
  front = null;
  /** The ids of some designs that stand for a larger front. */
  representatives = new Set();
  /** While nothing is feasible, the ids of the nearest misses, nearest first. */
  nearest = [];
  /** In a focused study, the objectives' ranges that picks go by. */
  focusRanges = [];
  /** The ids of the trials outside the present ranges or input constraints. */
  excluded = new Set();
  /** The baseline's row, or null while it has no result. */
  baseline = null;
  /** Goes up whenever there are other columns to offer, or one has changed its kind. */
  revision = 0;
  /** Goes up whenever the estimates change. */
  estimations = 0;
  /** In a noisy study, the column that says how often each design was evaluated. */
  times = null;
  /** The objectives and constraints of a noisy study. Each has its `told` values and `errors`. */
  estimated = [];
  #estimates = null;
  /** The rows that stand for the distinct designs, once there are estimates. */
  #designs = null;

  constructor(columns, noisy, anyExcluded) {
    this.columns = columns.map(({ limit, ...column }) => ({
      ...column,
      limit: limit && { low: -Infinity, high: Infinity, ...limit },
      values: new Float64Array(),
    }));
    [this.objectives, this.constraints, this.variables] = ROLES.map((role) =>
      this.columns.filter((column) => column.role === role),
    );
    this.limited = this.columns.filter((column) => column.limit);
    /** Whether a trial can be infeasible. */
    this.restricted = this.limited.length > 0 || anyExcluded;
    this.objectivesFirst = [...this.objectives, ...this.variables, ...this.constraints];
    this.single = this.objectives.length === 1;
    this.objectives[0].sole = this.single;
    if (!noisy) return;
    const beside = (name) => ({ name, values: new Float64Array() });
    this.times = beside("times_evaluated");
    this.estimated = [...this.objectives, ...this.constraints];
    for (const column of this.estimated) {
      Object.assign(column, { told: beside(column.name), errors: beside(`${column.name}_stderr`) });
    }
  }

  /** Returns the columns that had choices and hold numbers from now on. */
  append({ ids, values, outputs }) {
    const [first, size] = [this.size, this.size + ids.length];
    const kept = outputs.map(({ name }) => this.#output(name));
    const hadChoices = this.columns.filter((column) => column.choices);
    const beside = this.estimated.flatMap(({ told, errors }) => [told, errors, this.times]);
    for (const column of [this.ids, ...this.columns, ...beside]) reserve(column, size);
    this.ids.values.set(ids, first);
    values.forEach((numbers, i) => {
      const column = this.columns[i];
      column.values.set(numbers, first);
      column.told?.values.set(numbers, first);
      // A limit of true or false may be told any number.
      if (column.limit && column.choices && numbers.some((n) => n !== 0 && n !== 1)) {
        Object.assign(column, { choices: null, whole: false });
      }
    });
    outputs.forEach((output, i) => kept[i].take(output, first));
    for (const column of this.columns) {
      if (column.gaps || !column.values.subarray(first, size).some(Number.isNaN)) continue;
      column.gaps = true;
      this.revision++;
    }
    const changed = hadChoices.filter((column) => !column.choices);
    this.revision += changed.length;
    this.size = size;
    if (ids.length && this.#estimates) this.#placeEstimates();
    return changed;
  }

  /** Take columns of doubles: the designs' ids, their counts, estimates and standard errors. */
  estimate(encoded) {
    const table = new Float64Array(decodeBase64(encoded));
    const width = 2 + 2 * this.estimated.length;
    const rows = table.length / width;
    this.#estimates = Array.from({ length: width }, (_, i) =>
      table.subarray(i * rows, (i + 1) * rows),
    );
    this.#placeEstimates();
  }

  /** The columns as `mao-cli export` has them, with told values under the results' own names. */
  exported() {
    const own = this.columns.filter(({ role }) => role !== "output");
    return [
      this.ids,
      ...own.map((column) => ({ ...column, ...column.told })),
      ...this.estimated.flatMap((each) => [
        { ...each, name: `${each.name}_estimate` },
        each.errors,
      ]),
      ...(this.times ? [this.times] : []),
      ...this.columns.slice(own.length),
    ];
  }

  isExcluded(row) {
    return this.excluded.has(this.ids.values[row]);
  }

  isFeasible(row) {
    return !this.isExcluded(row) && !this.limited.some((column) => breaks(column, row));
  }

  /** The rows of those trials that have a result. */
  rowsOf(ids) {
    return ids.map((id) => this.rowOf(id)).filter((row) => row !== null);
  }

  /** A trial's row, or null if it has no result. */
  rowOf(id) {
    const row = this.ids.values.indexOf(id);
    return row < 0 ? null : row;
  }

  /** The row of a single objective's best value, or null. Of equals it is the earliest trial. */
  best() {
    if (!this.single || !this.front?.size) return null;
    return this.rowOf([...this.front].reduce((a, b) => Math.min(a, b)));
  }

  /** The rows of each set that can be shown. */
  scopes() {
    const all = this.#designs ?? new Uint32Array(this.size).map((_, row) => row);
    const feasible = this.limited.reduce(
      (rows, { values, limit }) => within(rows, values, limit.low, limit.high),
      this.excluded.size ? all.filter((row) => !this.isExcluded(row)) : all,
    );
    const front = feasible.filter((row) => this.front?.has(this.ids.values[row]));
    return { front, feasible, all };
  }

  #placeEstimates() {
    const [ids, ...numbers] = this.#estimates;
    const places = new Map(Array.from(ids, (id, place) => [id, place]));
    const targets = [this.times, ...this.estimated, ...this.estimated.map(({ errors }) => errors)];
    const designs = [];
    for (let row = 0; row < this.size; row++) {
      const place = places.get(this.ids.values[row]);
      if (place === undefined) continue;
      designs.push(row);
      targets.forEach((column, i) => (column.values[row] = numbers[i][place]));
    }
    this.#designs = designs.length ? Uint32Array.from(designs) : null;
    this.estimations++;
  }

  #output(name) {
    let output = this.columns.find((column) => column.role === "output" && column.name === name);
    if (output) return output;
    output = Object.assign(new Output(name), { gaps: this.size > 0 });
    this.columns.push(output);
    this.objectivesFirst.push(output);
    this.revision++;
    return output;
  }
}

/** The rows within every filter. */
export function passing(rows, filters) {
  return [...filters].reduce((kept, [{ values }, bounds]) => within(kept, values, ...bounds), rows);
}

/** The rows within bounds: "without" those that have no value, "with" them, or "only" them. */
export function within(rows, values, low, high, missing = "without") {
  const kept = new Uint32Array(rows.length);
  const [bounded, gaps] = [missing !== "only", missing !== "without"];
  let size = 0;
  for (let i = 0; i < rows.length; i++) {
    const value = values[rows[i]];
    if (Number.isNaN(value) ? gaps : bounded && value >= low && value <= high) {
      kept[size++] = rows[i];
    }
  }
  return kept.subarray(0, size);
}
