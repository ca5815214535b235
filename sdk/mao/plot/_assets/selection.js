import { Choice } from "./choice.js";
import { passing } from "./results.js";
import { Scale } from "./scale.js";

/** How much has to be drawn again. Each level includes those before it. */
export const Stale = { NOTHING: 0, FOCUS: 1, FILTERS: 2, ROWS: 3 };

const FIRST_AXES = 12;
const FIRST_AXES_WITH_LIMITS = 16;
const LARGE_FRONT = 300;

/** What the user has chosen to see. Filters are in the data's units, so they outlive updates. */
export class Selection {
  /** For each filtered column, the last arguments of `within`: its bounds, and what of gaps. */
  filters = new Map();
  /** The filters as they were on zooming in. They set the scales, and select nothing. */
  zoom = new Map();
  wantsRepresentatives = true;
  /** The row that is shown in full. */
  opened = null;
  hovered = null;
  dragging = false;
  #scaled = null;
  #scales = new Map();

  constructor(results, choice, invalidate) {
    this.results = results;
    this.invalidate = invalidate;
    this.choice = new Choice(results, choice);
    /** The ids of the designs to compare. */
    this.pins = choice.pins;
    const { objectives, variables, single } = results;
    this.colour = objectives[0];
    /** The scatter plot's columns. */
    this.plotted = single ? [variables[0], objectives[0]] : objectives.slice(0, 2);
    this.sort = { column: objectives[0], descending: objectives[0].maximise };
    this.axes = new Set(firstAxes(results));
    this.wantedScope = !single ? "front" : results.restricted ? "feasible" : "all";
  }

  get focus() {
    return this.hovered ?? this.opened;
  }

  change(stale, fields) {
    Object.assign(this, fields);
    this.invalidate(stale);
  }

  /** Bound a column, or with null lift its bounds. */
  filter(column, bounds) {
    if (bounds) this.filters.set(column, bounds);
    else this.filters.delete(column);
    this.invalidate(Stale.FILTERS);
  }

  toggleOpen(row) {
    this.change(Stale.FOCUS, { opened: row === this.opened ? null : row });
  }

  togglePin(row) {
    const id = this.results.ids.values[row];
    const others = this.pins.filter((pin) => pin !== id);
    this.change(Stale.ROWS, { pins: this.pins.includes(id) ? others : [...others, id] });
  }

  /** Change the weights, the levels or the named design. */
  prefer(fields) {
    Object.assign(this.choice.preference, fields);
    this.invalidate(Stale.FILTERS);
  }

  /** Bring `rows` (those in scope) and `selected` (those within the filters) up to date. */
  refresh(stale) {
    if (stale >= Stale.ROWS) {
      this.scopes = this.results.scopes();
      this.scope = this.scopes[this.wantedScope].length ? this.wantedScope : "all";
      this.rows = this.scopes[this.scope];
      const zoomed = passing(this.rows, this.zoom);
      const { baseline, representatives } = this.results;
      const compared = [baseline ?? [], this.results.rowsOf(this.pins)].flat();
      this.#scaled = zoomed.length ? zoomed : this.rows;
      if (!this.zoom.size) this.#scaled = including(this.#scaled, compared);
      this.#scales.clear();
      this.choice.measure(this.scopes);
      this.large =
        this.scope === "front" && this.rows.length > LARGE_FRONT && representatives.size > 0;
    }
    if (stale < Stale.FILTERS) return;
    const { ids, representatives } = this.results;
    /** Whether representatives stand for the front. A filter searches all of it. */
    this.thinned = this.large && this.wantsRepresentatives && !this.filters.size;
    this.selected = this.thinned
      ? this.rows.filter((row) => representatives.has(ids.values[row]))
      : passing(this.rows, this.filters);
    if (!this.dragging) this.choice.choose(this.filters);
    /** The designs that are drawn whatever the scope and the filters, as [name, row]. */
    this.marks = this.#marks();
  }

  /** Whether some rows in scope are not selected. */
  get partial() {
    return this.thinned || this.filters.size > 0;
  }

  #marks() {
    const { results, choice, pins } = this;
    const best = results.best();
    const role = choice.basis === "nearest" ? "nearest" : "recommended";
    const marks = {
      baseline: results.baseline,
      best,
      [role]: choice.row === best ? null : choice.row,
    };
    return [
      ...results.rowsOf(pins).map((row) => ["pinned", row]),
      ...Object.entries(marks).filter(([, row]) => row !== null),
    ];
  }

  scale(column) {
    if (!this.#scales.has(column)) {
      const scale = Scale.of(column, this.#scaled);
      this.#scales.set(column, this.zoom.size ? scale : scale.reaching(column));
    }
    return this.#scales.get(column);
  }
}

/** Constraints that are merely <= 0 have no scale that a reader knows, and wait to be asked for. */
function firstAxes({ objectives, variables, constraints, single }) {
  const axes = [...objectives, ...variables];
  if (axes.length > FIRST_AXES) return single ? axes.slice(0, FIRST_AXES) : objectives;
  const stated = constraints.filter(({ limit }) => limit && limit.text !== "≤ 0");
  return axes.length + stated.length > FIRST_AXES_WITH_LIMITS ? axes : [...axes, ...stated];
}

function including(rows, more) {
  const longer = new Uint32Array(rows.length + more.length);
  longer.set(rows);
  longer.set(more, rows.length);
  return longer;
}
