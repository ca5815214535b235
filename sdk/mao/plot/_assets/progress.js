import { byId, h } from "./dom.js";
import { ago, count, duration, pace, plural, plusMinus, rounded } from "./format.js";

export function stateBadge({ finished, pending }, recentlyActive = false) {
  const state = finished ? "Finished" : pending || recentlyActive ? "Running" : "Idle";
  return h("span", { class: `badge ${state.toLowerCase()}` }, state);
}

export function progressBar({ budget, evaluations, finished }) {
  const value = finished ? 1 : evaluations / budget;
  return budget !== null && h("progress", { value, "aria-label": "Budget used" });
}

/** The study's heading and its figures at a glance. */
export function drawProgress({ name, status, settings, now }, results, activity) {
  const quiet = now - activity.lastEnded;
  byId("name").replaceChildren(h("h1", {}, name), stateBadge(status, quiet < 10));
  const { objectives, variables, limited } = results;
  const facts = [
    plural(objectives.length, "objective"),
    plural(variables.length, "variable"),
    limited.length && plural(limited.length, "constraint"),
    status.excluded && `${count(status.excluded)} excluded by the ranges or input constraints`,
    status.retracted && `${count(status.retracted)} retracted`,
    ...settings,
  ];
  byId("facts").textContent = facts.filter(Boolean).join(" · ");

  const { evaluations, budget, added, completed, pending, finished } = status;
  const rate = activity.rate();
  const timing = () => {
    if (finished) return `took ${duration(activity.seconds())}`;
    if (!budget || !pending || quiet > activity.period()) return `last result ${ago(quiet)}`;
    return `about ${duration(Math.ceil((budget - evaluations) / rate))} left`;
  };
  const holders = [...activity.holding.keys()].filter(Boolean).length;
  const [failed, skipped] = [activity.failures.size, activity.skipped.size];
  const failedShare = ((100 * failed) / (results.size + failed + skipped)).toFixed(1);
  const ofFailed = failed ? `${failedShare}% of the trials` : "none";
  byId("tiles").replaceChildren(
    tile(
      "Evaluations",
      [count(evaluations), budget && `of ${count(budget)}`],
      [
        progressBar(status) || "no budget set",
        added > 0 && h("span", {}, `and ${count(added)} added`),
      ],
    ),
    tile("Rate", rate ? pace(rate) : ["–"], rate ? timing() : "no evaluation has ended"),
    tile(
      "Pending",
      [count(pending)],
      holders ? `with ${plural(holders, "worker")}` : "no worker is busy",
    ),
    tile("Failed", [count(failed)], skipped ? `and ${count(skipped)} skipped` : ofFailed),
    results.single
      ? bestTile(results, completed)
      : tile(
          "On the front",
          [results.front ? count(results.front.size) : "…"],
          [`of ${plural(completed, "result")}`],
        ),
  );
}

function bestTile(results, completed) {
  const { name, unit, values, errors } = results.objectives[0];
  const [title, row] = [`Best ${name}`, results.best()];
  if (row !== null) {
    const detail = `trial ${results.ids.values[row]}, of ${plural(completed, "result")}`;
    const after = [plusMinus(errors?.values[row]).trim(), unit].filter(Boolean).join(" ");
    return tile(title, [rounded(values[row], errors ? 4 : 6), after], detail);
  }
  if (!results.front || results.front.size) return tile(title, ["…"], "");
  return tile(title, ["–"], completed ? "no trial is feasible" : "no results yet");
}

function tile(title, [figure, unit], detail) {
  return h(
    "div",
    { class: "card tile" },
    h("h2", {}, title),
    h("p", { class: "figure" }, figure, unit && h("small", {}, ` ${unit}`)),
    h("p", { class: "detail" }, detail),
  );
}
