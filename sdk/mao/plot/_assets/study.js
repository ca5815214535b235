import { Activity } from "./activity.js";
import { Controls } from "./controls.js";
import { byId, showView } from "./dom.js";
import { drawFailures, headline } from "./failures.js";
import { drawHistory } from "./history.js";
import { Parallel } from "./parallel.js";
import { drawProgress } from "./progress.js";
import { Results } from "./results.js";
import { Scatter } from "./scatter.js";
import { Selection, Stale } from "./selection.js";
import { Table } from "./table.js";
import { drawWorkers } from "./workers.js";

/** One study's page. It takes packets, the front and the history in any order, and again. */
export class StudyPage {
  #stale = Stale.NOTHING;
  #scheduled = false;
  #history = null;
  #activity = new Activity();

  constructor(packet) {
    document.title = `${packet.name} · mao`;
    this.results = new Results(packet.columns, packet.noisy, packet.status.excluded > 0);
    const selection = new Selection(this.results, (stale) => this.#invalidate(stale));
    this.selection = selection;
    this.views = [
      new Controls(selection),
      new Parallel(selection),
      new Scatter(selection),
      new Table(selection, packet.name),
    ];
    byId("estimated").hidden = !packet.noisy;
    showView("study");
    this.update(packet);
    this.#drawFailures();
    this.setHistory(null);
    new ResizeObserver(() => this.#resized()).observe(byId("tiles"));
    // The scatter plot is as tall as the table beside it, whose rows come and go.
    new ResizeObserver(() => this.#invalidate(Stale.ROWS)).observe(byId("scatter"));
  }

  update({ completed, ...packet }) {
    const failuresBefore = this.#activity.failures.size;
    this.packet = packet;
    for (const column of this.results.append(completed)) {
      this.selection.filters.delete(column);
      this.selection.zoom.delete(column);
    }
    for (const id of packet.excluded) this.results.excluded.add(id);
    const baseline = this.results.rowOf(packet.baseline);
    const moved = baseline !== this.results.baseline;
    this.results.baseline = baseline;
    this.#activity.update({ ...packet, completed });
    drawProgress(packet, this.results, this.#activity);
    drawWorkers(this.#activity, packet.now);
    const { failures, skipped } = this.#activity;
    if (packet.failed.length || failures.size !== failuresBefore) this.#drawFailures();
    const lost = failures.get(packet.baseline) ?? skipped.get(packet.baseline);
    byId("no-baseline").hidden = !lost;
    byId("no-baseline").textContent = lost
      ? `The baseline, trial ${packet.baseline}, has no result: ${headline(lost.reason)}`
      : "";
    byId("all-skipped").hidden = !skipped.size;
    byId("no-results").hidden = this.results.size > 0;
    byId("results").hidden = this.results.size === 0;
    if (completed.ids.length || moved) this.#invalidate(Stale.ROWS);
  }

  setFront({ ids, estimates }) {
    this.results.front = new Set(ids);
    if (estimates) this.results.estimate(estimates);
    this.setHistory(this.#history);
    drawProgress(this.packet, this.results, this.#activity);
    this.#invalidate(Stale.ROWS);
  }

  setHistory(history) {
    this.#history = history;
    drawHistory(history, this.results);
  }

  #drawFailures() {
    drawFailures(this.#activity, this.results, this.packet.baseline);
  }

  #resized() {
    this.setHistory(this.#history);
    this.#invalidate(Stale.ROWS);
  }

  #invalidate(stale) {
    if (!this.#scheduled) requestAnimationFrame(() => this.#render());
    this.#scheduled = true;
    this.#stale = Math.max(this.#stale, stale);
  }

  #render() {
    // New rows wait for the end of a drag, so that no scale shifts under the pointer.
    const stale = Math.min(this.#stale, this.selection.dragging ? Stale.FILTERS : Stale.ROWS);
    if (stale === this.#stale) this.#stale = Stale.NOTHING;
    this.#scheduled = false;
    if (!this.results.size) return;
    this.selection.refresh(stale);
    for (const view of this.views) {
      if (stale >= Stale.ROWS) view.layout();
      if (stale >= Stale.FILTERS) view.draw();
      view.highlight?.();
    }
  }
}
