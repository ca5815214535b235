import { withUnit } from "./columns.js";
import { byId, h, svg } from "./dom.js";
import { count, rounded, sentence, shorten } from "./format.js";
import { Frame } from "./frame.js";
import { Scale } from "./scale.js";

const MOST_DOTS = 200;

/** Draw the progress over evaluations. `history` is null while it is being computed. */
export function drawHistory(history, results) {
  const points = history?.points ?? [];
  const drawable = points.some(([, value]) => results.single || value > 0);
  byId("history-title").textContent = results.single ? "Best so far" : "Growth of the front";
  byId("history").hidden = !drawable;
  byId("history-empty").hidden = drawable;
  byId("history-empty").textContent = history ? sentence(history.note) : "Computing…";
  byId("hypervolume").textContent = "";
  byId("reference").hidden = !drawable || results.single;
  if (!drawable) return;
  const draw = results.single ? bestValues : hypervolumes;
  byId("history").firstElementChild.replaceChildren(...draw(history, results));
}

function hypervolumes({ points, exact, reference, note }, { objectives }) {
  byId("hypervolume").textContent = `${exact ? "" : "estimated at "}${rounded(points.at(-1)[1])}`;
  const corner = objectives.map(({ name, unit }, i) =>
    [name, rounded(reference[i]), unit].filter(Boolean).join(" "),
  );
  byId("reference-text").replaceChildren(h("p", {}, corner.join(", ")), h("p", {}, sentence(note)));
  const values = points.map(([, value]) => value);
  const frame = frameOf(points, new Scale(Math.min(...values), Math.max(...values)));
  return [
    ...frame.axes("evaluations", "hypervolume"),
    curve(frame, points),
    ...dots(frame, points),
  ];
}

/** A staircase, with the baseline's value as a line across it. */
function bestValues({ points }, { objectives: [objective], baseline }) {
  const level = baseline === null ? [] : [objective.values[baseline]];
  const ends = [points[0][1], points.at(-1)[1], ...level];
  const frame = frameOf(points, new Scale(Math.min(...ends), Math.max(...ends), objective));
  const stairs = points.flatMap(([at, value], i) => [
    [at, points[i - 1]?.[1] ?? value],
    [at, value],
  ]);
  const marks = level.flatMap((value) => {
    const [x1, x2, y] = [frame.left, frame.left + frame.width, frame.y(value)];
    return [
      svg("line", { class: "mark baseline", x1, x2, y1: y, y2: y }),
      svg("text", { class: "end", x: x2, y: y < 30 ? y + 14 : y - 6 }, "baseline"),
    ];
  });
  const title = withUnit(shorten(objective.name, 20), objective);
  const improved = points.filter(([, value], i) => value !== points[i - 1]?.[1]);
  return [
    ...frame.axes("evaluations", title),
    ...marks,
    curve(frame, stairs),
    ...dots(frame, improved.slice(-MOST_DOTS)),
  ];
}

function frameOf(points, scale) {
  return new Frame(byId("history"), new Scale(0, points.at(-1)[0], { whole: true }), scale);
}

function curve(frame, points) {
  const places = points.map(([evaluations, value]) => [frame.x(evaluations), frame.y(value)]);
  return svg("polyline", { class: "curve", points: places.join(" ") });
}

function dots(frame, points) {
  return points.map(([evaluations, value]) => {
    const [cx, cy] = [frame.x(evaluations), frame.y(value)];
    const text = `${rounded(value, 6)} after ${count(evaluations)} evaluations`;
    return svg("circle", { class: "dot", cx, cy, r: 2.5 }, svg("title", {}, text));
  });
}
