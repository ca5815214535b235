import { within } from "./results.js";
import { Scale } from "./scale.js";

/** How much has to be drawn again. Each level includes those before it. */
export const Stale = { NOTHING: 0, FOCUS: 1, FILTERS: 2, ROWS: 3 };

const FIRST_AXES = 12;
const FIRST_AXES_WITH_LIMITS = 16;

/** What the user has chosen to see. Filters are in the data's units, so they outlive updates. */
export class Selection {
  /** For each filtered column, the last arguments of `within`: its bounds, and what of gaps. */
  filters = new Map();
  /** The filters as they were on zooming in. They set the scales, and select nothing. */
  zoom = new Map();
  pinned = null;
  hovered = null;
  dragging = false;
  #scaled = null;
  #scales = new Map();

  constructor(results, invalidate) {
    this.results = results;
    this.invalidate = invalidate;
    this.colour = results.objectives[0];
    this.axes = new Set(firstAxes(results));
    this.wantedScope = !results.single ? "front" : results.restricted ? "feasible" : "all";
  }

  get focus() {
    return this.hovered ?? this.pinned;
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

  togglePin(row) {
    this.change(Stale.FOCUS, { pinned: row === this.pinned ? null : row });
  }

  /** Bring `rows` (those in scope) and `selected` (those within the filters) up to date. */
  refresh(stale) {
    if (stale >= Stale.ROWS) {
      this.scopes = this.results.scopes();
      this.scope = this.scopes[this.wantedScope].length ? this.wantedScope : "all";
      this.rows = this.scopes[this.scope];
      const zoomed = passing(this.rows, this.zoom);
      const { baseline } = this.results;
      const marks = { baseline, best: this.results.best() };
      /** The designs that are drawn whatever the scope and the filters, as [name, row]. */
      this.marks = Object.entries(marks).filter(([, row]) => row !== null);
      this.#scaled = zoomed.length ? zoomed : this.rows;
      if (baseline !== null && !this.zoom.size) this.#scaled = including(this.#scaled, baseline);
      this.#scales.clear();
    }
    if (stale >= Stale.FILTERS) this.selected = passing(this.rows, this.filters);
  }

  scale(column) {
    if (!this.#scales.has(column)) this.#scales.set(column, Scale.of(column, this.#scaled));
    return this.#scales.get(column);
  }
}

/** Constraints that are merely <= 0 have no scale that a reader knows, and wait to be asked for. */
function firstAxes({ objectives, variables, constraints, single }) {
  const axes = [...objectives, ...variables];
  if (axes.length > FIRST_AXES) return single ? axes.slice(0, FIRST_AXES) : objectives;
  const stated = constraints.filter(({ limit }) => limit.text !== "≤ 0");
  return axes.length + stated.length > FIRST_AXES_WITH_LIMITS ? axes : [...axes, ...stated];
}

function including(rows, row) {
  const longer = new Uint32Array(rows.length + 1).fill(row);
  longer.set(rows);
  return longer;
}

function passing(rows, filters) {
  return [...filters].reduce((kept, [{ values }, bounds]) => within(kept, values, ...bounds), rows);
}
