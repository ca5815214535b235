import { Activity } from "./activity.js";
import { drawComparison } from "./comparison.js";
import { drawConflicts } from "./conflicts.js";
import { Controls } from "./controls.js";
import { drawDecision } from "./decision.js";
import { byId, setText, showView } from "./dom.js";
import { drawDrivers } from "./drivers.js";
import { drawFailures, headline } from "./failures.js";
import { drawHistory } from "./history.js";
import { Link } from "./link.js";
import { outlook } from "./outlook.js";
import { Parallel } from "./parallel.js";
import { Preferences } from "./preferences.js";
import { drawProgress } from "./progress.js";
import { Results } from "./results.js";
import { Scatter } from "./scatter.js";
import { Selection, Stale } from "./selection.js";
import { drawStatement } from "./statement.js";
import { Table } from "./table.js";
import { drawWorkers } from "./workers.js";

/** One study's page. It takes packets, the front and the history in any order, and again. */
export class StudyPage {
  #stale = Stale.NOTHING;
  #scheduled = false;
  #history = null;
  #unfolded = false;
  #activity = new Activity();

  constructor(packet) {
    document.title = `${packet.name} · mao`;
    this.results = new Results(packet.columns, packet.noisy, packet.status.excluded > 0);
    const selection = new Selection(this.results, packet.choice, (stale) =>
      this.#invalidate(stale),
    );
    this.selection = selection;
    this.preferences = new Preferences(selection, packet);
    this.views = [
      new Controls(selection),
      new Parallel(selection),
      new Scatter(selection),
      new Table(selection, packet.name),
    ];
    byId("estimated").hidden = !packet.noisy;
    showView("study");
    this.update(packet);
    this.link = new Link(selection);
    drawStatement(packet);
    this.#drawFailures();
    this.setHistory(null);
    addEventListener("beforeprint", () => this.#fit(true));
    addEventListener("afterprint", () => this.#fit(false));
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
    this.#drawProgress();
    drawWorkers(this.#activity, packet.now);
    const { failures, skipped } = this.#activity;
    if (packet.failed.length || failures.size !== failuresBefore) this.#drawFailures();
    const lost = failures.get(packet.baseline) ?? skipped.get(packet.baseline);
    let fate = lost && `has no result: ${headline(lost.reason)}`;
    if (packet.baseline_retracted !== null) fate = `was retracted: ${packet.baseline_retracted}`;
    byId("no-baseline").hidden = !fate;
    setText("no-baseline", fate ? `The baseline, trial ${packet.baseline}, ${fate}` : "");
    byId("all-skipped").hidden = !skipped.size;
    byId("no-results").hidden = this.results.size > 0;
    byId("findings").hidden = this.results.size === 0;
    if (completed.ids.length || moved) this.#invalidate(Stale.ROWS);
  }

  setFront({ ids, representatives, nearest, ranges, estimates }) {
    Object.assign(this.results, {
      front: new Set(ids),
      representatives: new Set(representatives),
      nearest,
      focusRanges: ranges,
    });
    if (estimates) this.results.estimate(estimates);
    this.setHistory(this.#history);
    this.#drawProgress();
    this.#invalidate(Stale.ROWS);
  }

  setHistory(history) {
    this.#history = history;
    drawHistory(history, this.results);
  }

  setExplanation(explanation) {
    drawDrivers(explanation, this.results);
  }

  #drawProgress() {
    drawProgress(this.packet, this.results, this.#activity);
    setText("outlook", outlook(this.packet.status, this.results));
  }

  /** Draw at once for paper, or for the screen again: printing waits for no frame. */
  #fit(paper) {
    document.body.classList.toggle("paper", paper);
    const details = byId("side-by-side");
    if (paper) this.#unfolded = details.open;
    details.open = paper || this.#unfolded;
    this.#resized();
    this.#render();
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
    const { selection } = this;
    for (const view of this.views) {
      if (stale >= Stale.ROWS) view.layout();
      if (stale >= Stale.FILTERS) view.draw();
      view.highlight?.();
    }
    // What is above the charts waits for the end of a drag too, as its height may change.
    if (selection.dragging) return;
    if (stale >= Stale.ROWS) drawConflicts(selection);
    if (stale >= Stale.FILTERS) {
      drawDecision(selection);
      drawComparison(selection);
      this.preferences.draw();
    }
    this.link.save();
  }
}
