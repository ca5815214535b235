import { withUnit } from "./columns.js";
import { byId, offerColumns, svg } from "./dom.js";
import { shorten } from "./format.js";
import { Frame } from "./frame.js";
import { MUTED, clearedContext, colouring, onDrag, pointIn, stacked } from "./paint.js";
import { within } from "./results.js";
import { GAP } from "./scale.js";
import { Stale } from "./selection.js";

const REACH = 12;

/** Two columns against each other. Every point is drawn, straight into the pixels. */
export class Scatter {
  constructor(selection) {
    this.selection = selection;
    const element = (this.element = byId("scatter"));
    [this.backdrop, this.points] = element.querySelectorAll("canvas");
    [this.axesLayer, this.markLayer, this.brushLayer, this.focusLayer] =
      element.querySelectorAll("g");
    onDrag(element, selection, (point) => this.#brush(point));
    const hover = (hovered) => selection.change(Stale.FOCUS, { hovered });
    element.addEventListener("pointermove", (event) =>
      hover(event.buttons ? null : this.#nearest(pointIn(element, event))),
    );
    element.addEventListener("pointerleave", () => hover(null));
  }

  get columns() {
    return this.selection.plotted;
  }

  layout() {
    const { rows, results, scopes, scope } = this.selection;
    this.#offer();
    const scales = this.columns.map((column) => this.selection.scale(column));
    const frame = (this.frame = new Frame(this.element, ...scales));
    const [left, below] = this.columns.map((column, i) => scales[i].beyond(column.limit));
    const [allX, allY] = scales.map((scale) => [scale.gap ? GAP : 0, 1]);
    this.axesLayer.replaceChildren(
      ...left.map((stretch) => frame.box("beyond", stretch, allY)),
      ...below.map((stretch) => frame.box("beyond", allX, stretch)),
      ...frame.axes(...this.columns.map(axisTitle)),
    );
    this.feasible = new Uint8Array(results.size);
    for (const row of scopes.feasible) this.feasible[row] = 1;
    byId("crosses").hidden = scope !== "all" || scopes.feasible.length === rows.length;
    this.backdropDrawn = false;
    this.size = [this.element.clientWidth, this.element.clientHeight];
    [this.xs, this.ys] = [new Int16Array(results.size), new Int16Array(results.size)];
    this.#place(rows);
  }

  draw() {
    const { rows, selected, filters, partial, marks, results } = this.selection;
    this.marked = marks.filter(([, row]) => this.#inFrame([row]).length);
    this.#place(this.marked.map(([, row]) => row));
    const labels = new Map(
      this.marked.map(([name, row]) => [
        row,
        name === "pinned" ? String(results.ids.values[row]) : name,
      ]),
    );
    this.markLayer.replaceChildren(
      ...this.marked.flatMap(([name, row]) => this.#ring(`mark ${name}`, row, labels.get(row))),
    );
    this.backdrop.hidden = !partial;
    if (partial && !this.backdropDrawn) {
      this.#plot(this.backdrop, this.#inFrame(rows), () => MUTED);
      this.backdropDrawn = true;
    }
    this.drawn = this.#inFrame(selected);
    this.#plot(this.points, stacked(this.drawn, this.selection.results), colouring(this.selection));
    this.brushLayer.replaceChildren();
    if (this.columns.every((column) => filters.has(column))) this.brushLayer.append(this.#box());
  }

  highlight() {
    const { focus, results } = this.selection;
    if (focus === null) return this.focusLayer.replaceChildren();
    const named = this.marked.some(([, row]) => row === focus);
    const label = named ? "" : String(results.ids.values[focus]);
    this.focusLayer.replaceChildren(...this.#ring("focus", focus, label));
  }

  #place(rows) {
    const [across, up] = this.columns.map((column) => column.values);
    for (const row of rows) {
      this.xs[row] = Math.round(this.frame.x(across[row]));
      this.ys[row] = Math.round(this.frame.y(up[row]));
    }
  }

  #offer() {
    const { selection } = this;
    ["scatter-x", "scatter-y"].forEach((id, i) =>
      offerColumns(byId(id), selection.results.objectivesFirst, this.columns[i], (column) =>
        selection.change(Stale.ROWS, { plotted: this.columns.with(i, column) }),
      ),
    );
  }

  #ring(kind, row, text) {
    const [xs, ys] = this.columns.map((column) => column.values);
    const [cx, cy] = [this.frame.x(xs[row]), this.frame.y(ys[row])];
    const reach = 3.5 * text.length;
    const x = Math.min(
      Math.max(cx, this.frame.left + reach - 40),
      this.element.clientWidth - reach,
    );
    return [
      ...["halo", kind].map((each) => svg("circle", { class: each, cx, cy, r: 6 })),
      svg("text", { class: "name middle", x, y: cy < 30 ? cy + 22 : cy - 12 }, text),
    ];
  }

  #inFrame(rows) {
    if (!this.selection.zoom.size) return rows;
    return this.columns.reduce((kept, column) => {
      const { low, high } = this.selection.scale(column);
      return within(kept, column.values, low, high, "with");
    }, rows);
  }

  #plot(canvas, rows, colourOf) {
    const ratio = devicePixelRatio;
    const context = clearedContext(canvas, this.size, ratio);
    const image = context.createImageData(canvas.width, canvas.height);
    const { data, width } = image;
    const radius = Math.min(4, Math.max(1, 18 / rows.length ** 0.27));
    const shapes = [cross, disc].map((shape) => stamp(shape, radius * ratio, width));
    const taken = new Uint8Array(data.length / 4);
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      const centre = Math.round(this.ys[row] * ratio) * width + Math.round(this.xs[row] * ratio);
      if (taken[centre]) continue;
      taken[centre] = 1;
      const colour = colourOf(row);
      const { offsets, alphas } = shapes[this.feasible[row]];
      for (let k = 0; k < offsets.length; k++) {
        const at = 4 * (centre + offsets[k]);
        if (alphas[k] < data[at + 3] / 2) continue;
        data[at] = colour[0];
        data[at + 1] = colour[1];
        data[at + 2] = colour[2];
        data[at + 3] += (alphas[k] * (255 - data[at + 3])) >> 8;
      }
    }
    context.putImageData(image, 0, 0);
  }

  #box() {
    const { frame, selection, columns } = this;
    const covered = columns.map((column) =>
      selection.scale(column).cover(selection.filters.get(column)),
    );
    return frame.box("brush", ...covered);
  }

  #nearest(point) {
    let [nearest, least] = [null, REACH ** 2];
    for (const rows of [this.marked.map(([, row]) => row), this.drawn]) {
      for (const row of rows) {
        const squared = (this.xs[row] - point.x) ** 2 + (this.ys[row] - point.y) ** 2;
        if (squared < least) [nearest, least] = [row, squared];
      }
    }
    return nearest;
  }

  #brush(start) {
    const { selection } = this;
    return {
      move: (point) => {
        const [from, to] = [start, point].map((corner) => this.frame.fractions(corner));
        this.columns.forEach((column, i) =>
          selection.filter(column, selection.scale(column).range(from[i], to[i])),
        );
      },
      click: () => selection.toggleOpen(this.#nearest(start)),
    };
  }
}

function axisTitle(column) {
  const { name, role, limit, maximise } = column;
  const title = [withUnit(shorten(name, 24), column), limit?.text].filter(Boolean).join(", ");
  if (role !== "objective") return title;
  return maximise ? `${title}  (better →)` : `(← better)  ${title}`;
}

/** How much of a pixel, so far from the centre, the mark of a feasible design covers. */
function disc(x, y, radius) {
  return radius + 0.4 - Math.hypot(x, y);
}

function cross(x, y, radius) {
  const stroke = Math.max(1, radius / 2.8) - Math.abs(Math.abs(x) - Math.abs(y));
  return Math.min(stroke, disc(x, y, radius + 0.8));
}

/** The pixels of a smooth shape: their offsets in an image this wide, and their opacities. */
function stamp(shape, radius, width) {
  const [offsets, alphas] = [[], []];
  const reach = Math.ceil(radius);
  for (let y = -reach; y <= reach; y++) {
    for (let x = -reach; x <= reach; x++) {
      const cover = Math.min(1, shape(x, y, radius));
      if (cover <= 0) continue;
      offsets.push(y * width + x);
      alphas.push(Math.round(215 * cover));
    }
  }
  return { offsets, alphas };
}
