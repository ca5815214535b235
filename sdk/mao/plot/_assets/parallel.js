import { withUnit } from "./columns.js";
import { byId, svg } from "./dom.js";
import { count, shorten } from "./format.js";
import { MUTED, clearedContext, colouring, cssColour, onDrag, stacked } from "./paint.js";
import { GAP, extremes } from "./scale.js";

const AXIS_TOP = 52;
const AXIS_FOOT = 12;
const NOTE_LINE = 14;
// How far below an axis the rows without a value pass.
const GAP_DROP = 26;
const LEAST_SPACING = 76;
const GRIP = 22;
// The pixels that the lines may add up to: during a drag, what a CPU draws in half a frame.
const INK_DRAGGING = 600_000;
const INK_AT_REST = 3_000_000;
const WIDEST_CANVAS = 16_000;

/** Parallel coordinates: lines on two canvases, under an SVG of axes, brushes and the focus. */
export class Parallel {
  constructor(selection) {
    this.selection = selection;
    this.element = byId("parallel");
    [this.backdrop, this.lines] = this.element.querySelectorAll("canvas");
    [this.markLayer, this.axesLayer, this.brushLayer, this.focusLayer] =
      this.element.querySelectorAll("g");
    onDrag(this.element, selection, (point) => this.#brush(point));
  }

  layout() {
    const { selection, element } = this;
    const columns = selection.results.objectivesFirst.filter((column) =>
      selection.axes.has(column),
    );
    element.style.minWidth = `${columns.length * LEAST_SPACING}px`;
    this.size = [element.clientWidth, element.clientHeight];
    this.spacing = element.clientWidth / columns.length;
    this.top = AXIS_TOP + NOTE_LINE * columns.some((column) => column.unit);
    const drop = GAP_DROP * columns.some((column) => column.gaps);
    this.length = element.clientHeight - this.top - AXIS_FOOT - drop;
    this.ratio = Math.min(devicePixelRatio, WIDEST_CANVAS / element.clientWidth);
    this.axes = columns.map((column, i) => ({
      column,
      scale: selection.scale(column),
      x: Math.round((i + 0.5) * this.spacing) + 0.5,
      lowOnTop: lowIsBest(column),
    }));
    this.axesLayer.replaceChildren(...this.axes.map((axis) => this.#axis(axis)));
    this.backdropDrawn = false;
  }

  draw() {
    const { rows, selected, filters, dragging, partial, marks } = this.selection;
    this.markLayer.replaceChildren(
      ...marks.flatMap(([name, row]) => this.#line(`mark ${name}`, row)),
      ...this.#levels(),
    );
    this.backdrop.hidden = !partial;
    if (partial && !this.backdropDrawn) {
      this.#stroke(this.backdrop, this.#sample(rows, INK_DRAGGING), () => MUTED);
      this.backdropDrawn = true;
    }
    const drawn = this.#sample(selected, dragging ? INK_DRAGGING : INK_AT_REST);
    this.#stroke(this.lines, stacked(drawn, this.selection.results), colouring(this.selection));
    byId("sample").textContent =
      drawn.length < selected.length
        ? `${count(drawn.length)} lines drawn. Filters, table, scatter and CSV use every design.`
        : "";
    const brushed = this.axes.filter(({ column }) => filters.has(column));
    this.brushLayer.replaceChildren(
      ...brushed.map((axis) => {
        const [top, bottom] = this.#brushEnds(axis);
        const height = Math.max(2, bottom - top);
        return svg("rect", { class: "brush", x: axis.x - 8, y: top, width: 16, height, rx: 3 });
      }),
    );
  }

  highlight() {
    const row = this.selection.focus;
    this.focusLayer.replaceChildren(...(row === null ? [] : this.#line("focus", row)));
  }

  /** A pointer at each aspiration level. */
  #levels() {
    const { results, choice } = this.selection;
    return this.axes.flatMap((axis) => {
      const level = choice.preference.levels[results.objectives.indexOf(axis.column)] ?? null;
      if (level === null) return [];
      const d = `M${axis.x + 2},${this.#y(axis, axis.scale.fraction(level))}l10,-6v12z`;
      return [svg("path", { class: "level", d })];
    });
  }

  #line(kind, row) {
    const points = this.axes.map((axis) => `${axis.x},${this.#rowY(axis, row)}`).join(" ");
    return ["halo", kind].map((each) => svg("polyline", { class: each, points }));
  }

  #y(axis, fraction) {
    if (fraction === GAP) return this.top + this.length + GAP_DROP;
    return this.top + this.length * (axis.lowOnTop ? fraction : 1 - fraction);
  }

  #rowY(axis, row) {
    const value = axis.column.values[row];
    return this.#y(axis, Number.isNaN(value) ? GAP : axis.scale.fraction(value));
  }

  #fraction(axis, y) {
    if (axis.scale.gap && y > this.top + this.length + GAP_DROP / 2) return GAP;
    const down = Math.min(1, Math.max(0, (y - this.top) / this.length));
    return axis.lowOnTop ? down : 1 - down;
  }

  #axis(axis) {
    const { column, scale, x } = axis;
    const { top, length } = this;
    const letters = Math.floor(this.spacing / 7.6);
    const goal = goalOf(column);
    const note = (kind, y, text) =>
      svg("text", { class: `${kind} middle`, y }, shorten(text, Math.floor(this.spacing / 5.8)));
    const values = scale.ticks(5);
    const labels = values.map((value) =>
      shorten(scale.label(value), column.choices ? letters : 30),
    );
    const beside = labels.every((text) => 7 * text.length + 10 < Math.min(x, this.spacing));
    const ticks = values.flatMap((value, i) => {
      const y = this.#y(axis, scale.fraction(value));
      const place = beside ? { x: -9, y: y + 4, class: "end" } : { y: y - 4, class: "middle" };
      return [svg("line", { x1: -4, x2: 0, y1: y, y2: y }), svg("text", place, labels[i])];
    });
    const beyond = scale.beyond(column.limit).map((stretch) => {
      const [y1, y2] = stretch.map((fraction) => this.#y(axis, fraction));
      return svg("line", { class: "beyond", y1, y2 });
    });
    const ends = column.limit && !column.choices ? [column.limit.low, column.limit.high] : [];
    const limits = ends
      .filter((end) => scale.low <= end && end <= scale.high)
      .map((end) => this.#y(axis, scale.fraction(end)))
      .map((y) => svg("line", { class: "limit", x1: -7, x2: 12, y1: y, y2: y }));
    const gapY = this.#y(axis, GAP);
    const gap = scale.gap && [
      svg("circle", { class: "gap", cy: gapY, r: 3 }),
      svg("text", { class: "missing end", x: -9, y: gapY + 4 }, scale.gap),
    ];
    const height = length + 16 + (scale.gap ? GAP_DROP : 0);
    return svg(
      "g",
      { class: `axis ${column.role}`, transform: `translate(${x})` },
      svg("title", {}, `${withUnit(column.name, column)}: ${goal}`),
      svg("text", { class: "name middle", y: 16 }, shorten(column.name, letters)),
      note("goal", 32, goal),
      column.unit && note("unit", 32 + NOTE_LINE, `[${column.unit}]`),
      beyond,
      svg("line", { class: "spine", y1: top, y2: top + length }),
      ticks,
      limits,
      gap,
      svg("rect", { class: "grip", x: -GRIP, y: top - 8, width: 2 * GRIP, height }),
    );
  }

  /** Some of the rows, the same ones from frame to frame, and at rest each objective's extremes. */
  #sample(rows, ink) {
    const share = ink / this.ratio / (this.axes.length * Math.max(this.spacing, 130)) / rows.length;
    if (share >= 1) return rows;
    const drawn = new Set();
    for (let i = 0; i < rows.length; i++) {
      if ((Math.imul(rows[i], 0x9e3779b1) >>> 0) / 2 ** 32 < share) drawn.add(rows[i]);
    }
    for (const { column } of this.selection.dragging ? [] : this.axes) {
      if (column.role === "objective") extremes(column.values, rows).forEach((r) => drawn.add(r));
    }
    return [...drawn];
  }

  #stroke(canvas, rows, colourOf) {
    const context = clearedContext(canvas, this.size, this.ratio);
    // Without a GPU, a line one device pixel wide is many times cheaper than a wider one.
    const thin = rows.length > 60;
    context.lineWidth = thin ? 1 / this.ratio : 1.5;
    context.globalAlpha = Math.min(0.85, (9 * this.ratio) / Math.sqrt(rows.length));
    for (const row of rows) {
      context.strokeStyle = cssColour(colourOf(row));
      context.beginPath();
      for (const axis of this.axes) context.lineTo(axis.x, this.#rowY(axis, row));
      context.stroke();
    }
  }

  #brushEnds(axis) {
    const fractions = axis.scale.cover(this.selection.filters.get(axis.column));
    const ends = fractions.map((fraction) => this.#y(axis, fraction)).sort((a, b) => a - b);
    const inGap = this.#y(axis, GAP);
    return ends.map((y, end) => (y === inGap ? y + (end ? 8 : -8) : y));
  }

  /**
   * Dragging draws a brush, or moves or resizes the one under the pointer. A click lifts it, or
   * on the gap of an axis without one, selects the rows that have no value.
   */
  #brush(start) {
    const axis = this.axes.find(({ x }) => Math.abs(x - start.x) <= GRIP);
    if (!axis || start.y < this.top - 8) return null;
    const { selection } = this;
    const [top, bottom] = selection.filters.has(axis.column) ? this.#brushEnds(axis) : [];
    let ends = (y) => [start.y, y];
    if (Math.abs(start.y - top) < 5) ends = (y) => [y, bottom];
    else if (Math.abs(start.y - bottom) < 5) ends = (y) => [top, y];
    else if (top < start.y && start.y < bottom) {
      ends = (y) => {
        const room = Math.max(0, this.top + this.length + (axis.scale.gap ? GAP_DROP : 0) - bottom);
        const shift = Math.min(room, Math.max(this.top - top, y - start.y));
        return [top + shift, bottom + shift];
      };
    }
    return {
      move: ({ y }) => {
        const [from, to] = ends(y).map((end) => this.#fraction(axis, end));
        selection.filter(axis.column, axis.scale.range(from, to));
      },
      click: () => {
        const onGap = top === undefined && this.#fraction(axis, start.y) === GAP;
        selection.filter(axis.column, onGap ? axis.scale.range(GAP, GAP) : null);
      },
    };
  }
}

function goalOf({ role, maximise, limit }) {
  if (role !== "objective") return limit?.text ?? role;
  return [maximise ? "max" : "min", limit?.text].filter(Boolean).join(", ");
}

function lowIsBest({ role, maximise, limit, choices }) {
  if (role === "objective") return !maximise;
  return Boolean(limit) && (choices ? limit.high === 0 : limit.low === -Infinity);
}
