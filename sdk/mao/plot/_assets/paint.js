// What the charts share: colours, canvases at the screen's resolution, and dragging.

import { Stale } from "./selection.js";

const STOPS = [
  [59, 64, 196],
  [37, 125, 205],
  [24, 168, 158],
  [124, 190, 72],
  [240, 172, 32],
];
const SHADES = 64;
const MOST_STACKED = 10_000;

/** Red, green and blue of each shade, from the best value to the worst. */
export const PALETTE = Array.from({ length: SHADES }, (_, shade) => {
  const position = (shade / SHADES) * (STOPS.length - 1);
  const stop = Math.floor(position);
  return STOPS[stop].map((from, i) =>
    Math.round(from + (STOPS[stop + 1][i] - from) * (position - stop)),
  );
});
export const MUTED = [148, 156, 172];

export function cssColour(channels) {
  return `rgb(${channels.join(" ")})`;
}

/** A function from a row to its colour. */
export function colouring(selection) {
  const { values, maximise } = selection.colour;
  const scale = selection.scale(selection.colour);
  return (row) => {
    if (Number.isNaN(values[row])) return MUTED;
    const fraction = Math.min(1, Math.max(0, scale.fraction(values[row])));
    return PALETTE[Math.round((maximise ? 1 - fraction : fraction) * (SHADES - 1))];
  };
}

/** Rows in the order to draw them: with a single objective the best come last, and so on top. */
export function stacked(rows, { single, objectives: [{ values, maximise }] }) {
  if (!single || rows.length > MOST_STACKED) return rows;
  return rows.toSorted((a, b) => (maximise ? values[a] - values[b] : values[b] - values[a]));
}

/** The cleared context of a canvas of this width and height, in CSS pixels. */
export function clearedContext(canvas, size, ratio) {
  const [width, height] = size.map((side) => Math.ceil(side * ratio) || 1);
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  // Stretched with its chart, it would leave the axes until it is drawn again.
  canvas.style.height = `${size[1]}px`;
  const context = canvas.getContext("2d");
  context.reset();
  context.scale(ratio, ratio);
  return context;
}

export function pointIn(element, event) {
  const { left, top } = element.getBoundingClientRect();
  return { x: event.clientX - left, y: event.clientY - top };
}

/** On each press, `begin(point)` may return `{ move(point), click() }` to follow the pointer. */
export function onDrag(element, selection, begin) {
  let drag = null;
  element.addEventListener("pointerdown", (event) => {
    const start = pointIn(element, event);
    const handlers = event.button === 0 && begin(start);
    drag = handlers && { ...handlers, start, moved: false };
    if (drag) element.setPointerCapture(event.pointerId);
  });
  element.addEventListener("pointermove", (event) => {
    if (!drag) return;
    const point = pointIn(element, event);
    drag.moved ||= Math.hypot(point.x - drag.start.x, point.y - drag.start.y) > 3;
    selection.dragging = drag.moved;
    if (drag.moved) drag.move(point);
  });
  element.addEventListener("pointerup", () => {
    if (drag && !drag.moved) drag.click();
  });
  element.addEventListener("lostpointercapture", () => {
    if (drag?.moved) selection.change(Stale.FILTERS, { dragging: false });
    drag = null;
  });
}
