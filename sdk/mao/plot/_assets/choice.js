import { bestRow, trimmedRange } from "./ranking.js";
import { passing } from "./results.js";

/** Which design is recommended, and the preference behind it. mao/plot/_choice.py starts it off. */
export class Choice {
  /** The design's row, or null. */
  row = null;
  /** Why it is that one: "named", "picked" or "nearest" (to feasible); or why there is none. */
  basis = "awaited";
  #allowed;

  constructor(results, { weights, levels, named, where, allowed, written }) {
    Object.assign(this, { results, where, written });
    /** `named` is the id of a design that is recommended whatever the rest says, or null. */
    this.original = { weights, levels, named };
    this.#allowed = allowed && new Set(allowed);
    this.restore();
  }

  restore() {
    this.preference = structuredClone(this.original);
  }

  get altered() {
    return JSON.stringify(this.preference) !== JSON.stringify(this.original);
  }

  /** Take the rows anew. */
  measure({ front, feasible }) {
    const { objectives, focusRanges, ids } = this.results;
    this.ranges = objectives.map((objective, i) => {
      const { ideal, span } = trimmedRange(objective, front);
      return { ideal, span: focusRanges[i] ?? span };
    });
    const admitted = (rows) =>
      this.#allowed ? rows.filter((row) => this.#allowed.has(ids.values[row])) : rows;
    this.anyFront = front.length > 0;
    [this.front, this.feasible] = [front, feasible].map(admitted);
  }

  /** As for `pick`, conditions search every feasible design, and not only those that are shown. */
  choose(filters) {
    const onFront = !this.#allowed && [...filters].every(asksForBetter);
    const candidates = passing(onFront ? this.front : this.feasible, filters);
    [this.basis, this.row] = this.#decide(candidates);
  }

  /** Whether a feasible design meets the conditions and the filters. */
  admits(row, filters) {
    return this.feasible.includes(row) && passing([row], filters).length > 0;
  }

  #decide(candidates) {
    const { results, preference } = this;
    const named = results.rowOf(preference.named);
    if (named !== null) return ["named", named];
    if (!this.anyFront) {
      const [nearest] = results.rowsOf(results.nearest);
      if (nearest !== undefined) return ["nearest", nearest];
      return [results.front?.size === 0 ? "infeasible" : "awaited", null];
    }
    if (!preference.weights.some(Boolean)) return ["weightless", null];
    if (!candidates.length) return ["filtered", null];
    return ["picked", bestRow(results, candidates, this.ranges, preference)];
  }
}

/** Whether a design that dominates one within the filter is within it too. */
function asksForBetter([{ role, maximise }, [low, high]]) {
  return role === "objective" && (maximise ? high === Infinity : low === -Infinity);
}
