import { withUnit } from "./columns.js";
import { byId, grid, h } from "./dom.js";

/** The problem as it is stated now, and how the study was changed on the way. */
export function drawStatement({ columns, input_constraints: conditions, changes }) {
  const results = columns.filter(({ role }) => role !== "variable");
  const goals = grouped(results, ({ role, maximise, limit }) => [
    role === "objective" ? (maximise ? "maximise" : "minimise") : "",
    limit?.text ?? "none",
  ]);
  const variables = columns.filter(({ role }) => role === "variable");
  const ranges = grouped(variables, ({ range }) => [range]);
  const prose = (...titles) => titles.map((title) => [title, "text prose"]);
  byId("problem").replaceChildren(
    h(
      "div",
      {},
      grid(prose("Result", "Goal", "Limit"), goals),
      conditions.length > 0 &&
        grid(
          prose("Input constraint"),
          conditions.map((text) => [text]),
        ),
    ),
    h("div", {}, grid(prose("Variable", "Range"), ranges)),
  );
  byId("changes").replaceChildren(
    changes.length
      ? grid([["When (UTC)", "text"], ...prose("Change to the study")], changes)
      : h("p", { class: "hint" }, "No change to the study is on record."),
  );
}

/** A line for each run of columns that have the same unit and cells. */
function grouped(columns, cellsOf) {
  const runs = [];
  for (const column of columns) {
    const cells = cellsOf(column);
    const key = JSON.stringify([column.unit, cells]);
    if (runs.at(-1)?.key !== key) runs.push({ key, cells, unit: column.unit, names: [] });
    runs.at(-1).names.push(column.name);
  }
  return runs.map((run) => [withUnit(run.names.join(", "), run), ...run.cells]);
}
