import { alternativeRows } from "./alternatives.js";
import { change, changeTexts, margin, toned, valueText } from "./changes.js";
import { breaks, withUnit } from "./columns.js";
import { byId, grid, h, keepingFocus, setText } from "./dom.js";
import { count } from "./format.js";

const MOST_NAMED_CHANGES = 3;

/** The alternatives and the pinned designs: what each gains and gives up, and all side by side. */
export function drawComparison(selection) {
  const { results, choice, pins } = selection;
  const pinned = results.rowsOf(pins);
  const others = [...new Set([...alternativeRows(selection), ...pinned])].filter(
    (row) => row !== choice.row,
  );
  byId("comparison").hidden = choice.row === null && !others.length;
  const reference = choice.row ?? others[0];
  const against = `Changes are from trial ${results.ids.values[reference]}.`;
  setText(
    "comparison-note",
    others.length ? against : "No other good design differs much from it.",
  );
  keepingFocus(
    byId("alternatives"),
    others.map((row) => alternativeCard(selection, row, reference, pinned.includes(row))),
  );
  const rows = [...new Set([reference, ...others])];
  byId("side-by-side").hidden = rows.length < 2;
  byId("compared").replaceChildren(rows.length < 2 ? "" : sideBySide(results, rows));
}

function alternativeCard(selection, row, reference, pinned) {
  const { results } = selection;
  const id = results.ids.values[row];
  const button = (key, text, onclick) =>
    h("button", { onclick, "data-key": `${key} ${id}`, "aria-label": `${text} trial ${id}` }, text);
  const [gains, losses] = tradeOffs(selection, row, reference);
  return h(
    "div",
    { class: "alternative" },
    h(
      "div",
      { class: "bar" },
      h("h3", {}, `Trial ${id}`),
      row === results.baseline && h("span", { class: "badge baseline" }, "baseline"),
      flawBadge(selection, row),
      h("span", { class: "apart" }),
      button("pin", pinned ? "Unpin" : "Pin", () => selection.togglePin(row)),
      button("choose", "Choose", () => selection.prefer({ named: id })),
    ),
    h("dl", {}, changeList("Gains", "better", gains), changeList("Gives up", "worse", losses)),
  );
}

function flawBadge({ results, choice, filters }, row) {
  if (!results.isFeasible(row)) return h("span", { class: "badge infeasible" }, "infeasible");
  return !choice.admits(row, filters) && h("span", { class: "badge" }, "outside the conditions");
}

/** The gains and the losses as texts, largest first. Where objectives tell little, limits count. */
function tradeOffs({ results, choice }, row, reference) {
  const stepOf = (column) => change(column, reference, row);
  const size = (column) => Math.abs(stepOf(column).by) / (spans.get(column) || 1);
  const isGain = (column) =>
    column.role === "objective"
      ? stepOf(column).by > 0 === column.maximise
      : margin(column, row).room > margin(column, reference).room;
  const spans = new Map(results.objectives.map((each, i) => [each, choice.ranges[i].span]));
  const limited = results.single || !choice.anyFront ? results.constraints : [];
  const moved = (columns) => columns.filter((column) => stepOf(column)?.by);
  const columns = [
    ...moved(results.objectives).sort((a, b) => size(b) - size(a)),
    ...moved(limited.filter(({ limit }) => limit)),
  ];
  return [true, false].map((gain) =>
    columns
      .filter((each) => isGain(each) === gain)
      .map((each) => changeInWords(each, stepOf(each))),
  );
}

function changeInWords(column, step) {
  const [by, share] = changeTexts(column, step);
  const doubt = step.verdict === "unclear" ? ", within the noise" : "";
  return `${column.name} ${by}${share && ` (${share})`}${doubt}`;
}

function changeList(title, tone, texts) {
  const items = texts.slice(0, MOST_NAMED_CHANGES).map((text) => h("div", { class: tone }, text));
  const more = texts.length - items.length;
  const rest = more ? `and ${count(more)} more` : !items.length && "nothing";
  return [h("dt", {}, title), h("dd", {}, items, rest && h("small", {}, rest))];
}

function sideBySide(results, rows) {
  const cell = (column, row) => {
    const step = column.role === "objective" && row !== rows[0] && change(column, rows[0], row);
    const [by, share] = step ? changeTexts(column, step) : [];
    return [
      step && h("small", { class: step.verdict }, `${share || by} `),
      toned(breaks(column, row) && "bad", valueText(column, row)),
    ];
  };
  const { objectives, constraints, variables } = results;
  const lines = [...objectives, ...constraints, ...variables].map((column) => [
    [withUnit(column.name, column), column.limit && h("small", {}, ` ${column.limit.text}`)],
    ...rows.map((row) => cell(column, row)),
  ]);
  return grid([["", "text"], ...rows.map((row) => [`Trial ${results.ids.values[row]}`])], lines);
}
