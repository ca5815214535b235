const RATE_SECONDS = 60;
const RATE_EVALUATIONS = 5;
// A time without any evaluation is idle if it lasts this long, and so many times the usual gap.
const IDLE_SECONDS = 1;
const IDLE_GAPS = 10;

/** Who evaluated what and when, and what went wrong. */
export class Activity {
  /** By id: { worker, endedAt, reason }. */
  failures = new Map();
  /** Likewise the designs that were not simulated, with their `violation` and what is `broken`. */
  skipped = new Map();
  /** By worker's name: how many candidates it holds. */
  holding = new Map();
  lastEnded = -Infinity;
  #workers = new Map();
  /** When each evaluation was asked for, and when it ended. */
  #spans = [];

  update({ workers, reasons, failed, skipped, pending, completed }) {
    const { ids, worker, askedAt, endedAt } = completed;
    for (let i = 0; i < ids.length; i++) {
      this.#overturn(ids[i]);
      this.#record(workers[worker[i]], askedAt[i], endedAt[i]).completed++;
    }
    const misses = new Map(skipped.map(([id, violation, broken]) => [id, { violation, broken }]));
    for (const [id, index, asked, ended, reason] of failed) {
      this.#overturn(id);
      const failure = { worker: workers[index], endedAt: ended, reason: reasons[reason] };
      const record = this.#record(workers[index], asked, ended);
      if (misses.has(id)) {
        this.skipped.set(id, { ...failure, ...misses.get(id) });
        record.completed++;
      } else {
        this.failures.set(id, failure);
        record.failed++;
      }
    }
    this.holding = new Map(pending.map(([index, n]) => [workers[index], n]));
    for (const name of this.holding.keys()) this.#worker(name);
  }

  /** Those that hold candidates first, then the most recently heard from. */
  workers() {
    return [...this.#workers]
      .filter(([name]) => name)
      .map(([name, record]) => ({ name, holding: this.holding.get(name) ?? 0, ...record }))
      .sort((a, b) =>
        a.holding && b.holding
          ? a.name.localeCompare(b.name)
          : b.holding - a.holding || b.lastEnded - a.lastEnded,
      );
  }

  /** The seconds that count as recent: a minute, or a few evaluations' time if that is longer. */
  period() {
    const seconds = [...this.#workers.values()].reduce((sum, record) => sum + record.seconds, 0);
    return Math.max(RATE_SECONDS, (RATE_EVALUATIONS * seconds) / this.#spans.length);
  }

  /** Evaluations a second, over the period that ends with the latest one. */
  rate() {
    const start = this.lastEnded - this.period();
    const recent = this.#spans.filter(([, ended]) => ended > start);
    const seconds = workingSeconds(recent.map(([asked, ended]) => [Math.max(start, asked), ended]));
    return seconds ? recent.length / seconds : null;
  }

  /** How long the study has been worked on. */
  seconds() {
    return workingSeconds(this.#spans);
  }

  /** A trial whose leases all expired counts as failed only until its late outcome arrives. */
  #overturn(id) {
    const failure = this.failures.get(id);
    if (failure) this.#worker(failure.worker).failed--;
    this.failures.delete(id);
  }

  #worker(name) {
    if (!this.#workers.has(name)) {
      this.#workers.set(name, { completed: 0, failed: 0, ended: 0, seconds: 0, lastEnded: 0 });
    }
    return this.#workers.get(name);
  }

  #record(name, askedAt, endedAt) {
    const record = this.#worker(name);
    const added = askedAt === 0;
    if (added) return record;
    record.ended++;
    record.seconds += endedAt - askedAt;
    record.lastEnded = Math.max(record.lastEnded, endedAt);
    this.lastEnded = Math.max(this.lastEnded, endedAt);
    this.#spans.push([askedAt, endedAt]);
    return record;
  }
}

/** From the first start to the last end, less the idle times. It sorts the spans. */
function workingSeconds(spans) {
  if (!spans.length) return 0;
  spans.sort(([a], [b]) => a - b);
  let reached = spans[0][0];
  const gaps = Float64Array.from(spans, ([asked, ended]) => {
    const gap = Math.max(0, asked - reached);
    reached = Math.max(reached, ended);
    return gap;
  }).sort();
  const longest = Math.max(IDLE_SECONDS, IDLE_GAPS * gaps[(gaps.length - 1) >> 1]);
  return gaps.reduce((rest, gap) => (gap > longest ? rest - gap : rest), reached - spans[0][0]);
}
