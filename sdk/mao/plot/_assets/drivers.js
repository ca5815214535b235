// What the study's models say. mao/plot/_explanation.py is the other end.

import { valueText } from "./changes.js";
import { withUnit } from "./columns.js";
import { byId, grid, h, setText, svg } from "./dom.js";
import { inWords, sentence, shorten } from "./format.js";
import { Frame } from "./frame.js";
import { Scale } from "./scale.js";

const MOST_DRIVERS = 12;
const CHART = { clientWidth: 250, clientHeight: 160 };

export function drawDrivers({ note, models, bounds, trial }, results) {
  const column = (name) => results.columns.find((each) => each.name === name);
  const known = models.filter(({ name }) => column(name));
  const sitting = bounds.map(
    ([name, side, share]) => `${name} at its ${side} bound (${Math.round(100 * share)}%)`,
  );
  setText(
    "bounds",
    sitting.length
      ? `Most of the best designs have ${inWords(sitting)}. A wider range may give better ones.`
      : "",
  );
  setText("drivers-note", sentence(note));
  byId("importance").hidden = !known.length;
  byId("indices").replaceChildren(importanceTable(known, results.variables));
  const row = results.rowOf(trial);
  const charted = row === null ? [] : known.filter(({ responses }) => responses.length);
  byId("responses").hidden = !charted.length;
  setText("responses-title", `How the results respond around trial ${trial}`);
  byId("curves").replaceChildren(
    ...charted.map((model) => {
      const output = column(model.name);
      const scale = responseScale(output, model.responses, row);
      const charts = model.responses.map((response) =>
        responseChart(column(response.variable), output, scale, response, row),
      );
      const caption = [h("strong", {}, withUnit(output.name, output)), ` ${accuracy(model)}`];
      return h("figure", {}, h("figcaption", {}, caption), h("div", {}, charts));
    }),
  );
}

function accuracy({ r2 }) {
  if (r2 === null) return "R² unknown";
  return r2 < 0 ? "R² below 0" : `R² ${r2.toFixed(2)}`;
}

/** A row for each result, and a column for each of the variables that matter most. */
function importanceTable(models, variables) {
  const trusted = models.filter(({ reliable }) => reliable);
  const peak = (i) => Math.max(...trusted.map(({ importance }) => importance[i]));
  const ranked = variables.map((_, i) => i).sort((a, b) => peak(b) - peak(a));
  const shown = trusted.length ? ranked.slice(0, MOST_DRIVERS).sort((a, b) => a - b) : [];
  const headings = shown.map((i) => [shorten(variables[i].name, 12)]);
  const shade = (index) => {
    const cell = h("span", { class: "shade" }, index.toFixed(2));
    cell.style.setProperty("--strength", Math.min(1, index));
    return cell;
  };
  const lines = models.map((model) => [
    model.name,
    accuracy(model),
    ...(model.reliable ? shown.map((i) => shade(model.importance[i])) : []),
  ]);
  const table = grid([["Result", "text"], ["Model", "text"], ...headings], lines);
  models.forEach(({ reliable, note }, i) => {
    const text = sentence(note || "the model is too poor to tell which variables matter");
    const attributes = { class: "text prose unclear", colspan: shown.length || 1 };
    if (!reliable) table.tBodies[0].rows[i].append(h("td", attributes, text));
  });
  if (shown.length && shown.length < variables.length) {
    table
      .createCaption()
      .append(`The ${shown.length} of ${variables.length} variables that matter most.`);
  }
  return table;
}

/** One scale for all of a result's charts, so that their slopes can be compared. */
function responseScale(output, responses, row) {
  const ends = responses.flatMap(({ low, high }) => [...low, ...high]);
  const values = [...ends, output.values[row]].filter(Number.isFinite);
  return new Scale(Math.min(...values), Math.max(...values)).reaching(output);
}

function responseChart(variable, output, scale, { x, mean, low, high }, row) {
  const across = variable.choices
    ? new Scale(x[0] - 0.5, x.at(-1) + 0.5, { ...variable, gaps: false })
    : new Scale(x[0], x.at(-1), { ...variable, gaps: false });
  const frame = new Frame(CHART, across, scale, 3);
  const points = (values) => values.map((value, i) => [frame.x(x[i]), frame.y(value)]);
  const prediction =
    variable.choices && !variable.ordered
      ? points(mean).flatMap(([cx, cy], i) => [
          svg("line", {
            class: "spread",
            x1: cx,
            x2: cx,
            y1: frame.y(low[i]),
            y2: frame.y(high[i]),
          }),
          svg("circle", { class: "predicted", cx, cy, r: 3 }),
        ])
      : [
          svg("polygon", {
            class: "band",
            points: [...points(low), ...points(high).reverse()].join(" "),
          }),
          svg("polyline", { class: "response", points: points(mean).join(" ") }),
        ];
  const [cx, cy] = [frame.x(variable.values[row]), frame.y(output.values[row])];
  const label = `${output.name} against ${variable.name}, which is now ${valueText(variable, row)}`;
  const viewBox = `0 0 ${CHART.clientWidth} ${CHART.clientHeight}`;
  return svg(
    "svg",
    { class: "sketch", viewBox, role: "img", "aria-label": label },
    scale.beyond(output.limit).map((stretch) => frame.box("beyond", [0, 1], stretch)),
    frame.axes(withUnit(shorten(variable.name, 20), variable), ""),
    prediction,
    svg("circle", { class: "mark recommended", cx, cy, r: 4 }),
  );
}
