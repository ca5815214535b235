import {
  amount,
  change,
  changeTexts,
  differs,
  margin,
  percent,
  toned,
  valueText,
} from "./changes.js";
import { breaks, requirement, withUnit } from "./columns.js";
import { byId, grid, h, setText } from "./dom.js";
import { inWords, plural, rounded } from "./format.js";

const VERDICTS = { better: "better", worse: "worse", unclear: "within the noise" };
const RESERVATIONS = { spent: "no margin", unclear: "a margin within the noise" };
const NO_DESIGN = {
  awaited: "Finding the front…",
  infeasible: "No design is feasible",
  filtered: "No feasible design meets the conditions",
  weightless: "Give some objective a weight above 0",
};

/** The recommended design beside the baseline, with its margins and the variables to change. */
export function drawDecision({ results, choice, filters }) {
  const { row, basis, written } = choice;
  const id = results.ids.values[row];
  byId("decision-body").hidden = row === null;
  byId("departure").hidden = written === null || (written === id && !choice.altered);
  setText(
    "departure",
    `The choice was changed on this page. The report was written for trial ${written}.`,
  );
  byId("decision-title").classList.toggle("bad", row !== null && !results.isFeasible(row));
  if (row === null) {
    setText("decision-title", NO_DESIGN[basis]);
    for (const part of ["verdict", "method"]) setText(part, "");
    return;
  }
  const title = results.isFeasible(row) ? "Recommended design: trial" : "Not feasible: trial";
  const opening = basis === "nearest" ? "No design is feasible. The nearest is trial" : title;
  setText("decision-title", `${opening} ${id}`);
  const baseline = results.baseline === row ? null : results.baseline;
  const sentences = [standing(results, row), ...againstBaseline(results, row)];
  setText("verdict", sentences.filter(Boolean).join(" "));
  setText("method", `How it was chosen: ${method(results, choice, filters)}`);
  const heading = `Trial ${id}`;
  byId("outcomes").replaceChildren(
    comparedTable("Objective", heading, results.objectives, row, baseline),
    results.limited.length ? limitTable(results.limited, heading, row, baseline) : "",
  );
  const { variables } = results;
  const kept = variables.filter((each) => baseline !== null && !differs(each, row, baseline));
  const changed = variables.filter((each) => !kept.includes(each));
  const settings = kept.map((each) => `${withUnit(each.name, each)} = ${valueText(each, row)}`);
  byId("settings").replaceChildren(
    comparedTable(
      baseline === null ? "Variable" : "Variable to change",
      heading,
      changed,
      row,
      baseline,
    ),
    kept.length ? h("p", { class: "hint" }, `Unchanged: ${settings.join(", ")}.`) : "",
  );
}

/** Whether a design is feasible, and if not why, as a sentence about `subject`. */
function standing(results, row, subject = "It") {
  const broken = results.limited.filter((column) => breaks(column, row));
  const flaws = [
    broken.length && `breaks ${inWords(broken.map(requirement))}`,
    results.isExcluded(row) && "lies outside the present ranges or input constraints",
  ].filter(Boolean);
  if (flaws.length) return `${subject} ${flaws.join(", and ")}.`;
  if (!results.limited.length) return "";
  const reservations = Object.entries(RESERVATIONS).flatMap(([key, words]) => {
    const some = results.limited.filter((each) => !each.limit.boolean && margin(each, row)[key]);
    return some.length ? [`, with ${words} on ${namesOf(some)}`] : [];
  });
  return `${subject} meets every limit${reservations.join("")}.`;
}

function againstBaseline(results, row) {
  const { baseline, objectives, ids } = results;
  if (baseline === null) return [];
  if (baseline === row) return ["It is the baseline, so there is nothing to change."];
  const parts = Object.entries(VERDICTS).flatMap(([verdict, words]) => {
    const some = objectives.filter((each) => change(each, baseline, row)?.verdict === verdict);
    return some.length ? [`${words} in ${namesOf(some)}`] : [];
  });
  const comparison = parts.join(", and ") || "the same in every objective";
  return [
    `Against the baseline, trial ${ids.values[baseline]}, it is ${comparison}.`,
    results.isFeasible(baseline) ? "" : standing(results, baseline, "The baseline"),
  ];
}

function namesOf(columns) {
  return inWords(columns.map(({ name }) => name));
}

function method(results, { basis, preference, original, where, row }, filters) {
  const { objectives, single, front, times } = results;
  if (basis === "nearest") return "it has the least total violation of the limits.";
  if (basis === "named") {
    const by = preference.named === original.named ? "by the report's author" : "on this page";
    const beaten = results.isFeasible(row) && front?.has(preference.named) === false;
    return `it was named ${by}.${beaten ? " Another feasible design dominates it." : ""}`;
  }
  const { weights, levels } = preference;
  const aims = objectives.flatMap((each, i) =>
    levels[i] === null ? [] : [[each.name, levels[i], each.unit].join(" ").trim()],
  );
  let rule = `the best compromise of the ${plural(front.size, "design")} on the front`;
  if (where.length || filters.size) rule = "the best compromise";
  if (aims.length) rule = `the design that best meets the aspiration levels ${inWords(aims)}`;
  if (single) rule = `the feasible design with the best ${objectives[0].name}`;
  const weighted = objectives.map(({ name }, i) => `${name} ${rounded(weights[i])}`);
  const conditions = [...where, ...[...filters.keys()].map(({ name }) => `the filter on ${name}`)];
  const parts = [
    `it is ${rule}`,
    new Set(weights).size > 1 && `with the weights ${inWords(weighted)}`,
    conditions.length && `among the designs that meet ${inWords(conditions)}`,
    times && `going by estimates after ${plural(times.values[row], "evaluation")} of it`,
  ];
  const meaning = "Its worst objective, measured across the range of the front, is the least bad.";
  return `${parts.filter(Boolean).join(", ")}.${single || aims.length ? "" : ` ${meaning}`}`;
}

function comparedTable(kind, heading, columns, row, baseline) {
  const compared = baseline === null ? [] : [["Baseline"], ["Change"], [""]];
  const line = (column) => {
    const { name, role, maximise } = column;
    const note = role === "objective" ? (maximise ? "max" : "min") : boundNote(column, row);
    const cells = [
      [withUnit(name, column), note && h("small", {}, ` ${note}`)],
      h("strong", {}, valueText(column, row)),
    ];
    if (baseline === null) return cells;
    const step = change(column, baseline, row);
    const texts = step ? changeTexts(column, step) : ["", ""];
    return [
      ...cells,
      valueText(column, baseline),
      ...texts.map((text) => toned(step?.verdict, text)),
    ];
  };
  return grid([[kind, "text"], [heading], ...compared], columns.map(line));
}

function boundNote({ values, low, high }, row) {
  return low < high && { [low]: "at its lower bound", [high]: "at its upper bound" }[values[row]];
}

function limitTable(limited, heading, row, baseline) {
  const rows = baseline === null ? [row] : [row, baseline];
  const line = (column) => [
    requirement(column),
    ...rows.map((each) => toned(breaks(column, each) && "bad", valueText(column, each))),
    ...marginCells(column, row),
  ];
  const designs = [[heading], ["Baseline"]].slice(0, rows.length);
  return grid([["Limit", "text"], ...designs, ["Margin"], [""]], limited.map(line));
}

function marginCells(column, row) {
  const broken = breaks(column, row);
  if (column.limit.boolean) return [toned(broken && "bad", broken ? "not met" : "met"), ""];
  const { room, share, spent, unclear } = margin(column, row);
  if (spent) return [toned("unclear", "at the limit"), ""];
  const tone = broken ? "bad" : unclear && "unclear";
  const size = amount(Math.abs(room), column);
  const texts = [
    broken ? `misses by ${size}` : size,
    Number.isFinite(share) && percent(Math.abs(share)),
  ];
  return texts.map((text) => toned(tone, text));
}
