import { byId, h } from "./dom.js";
import { count, plural, shorten } from "./format.js";
import { brokenBySkipped } from "./limits.js";

const MOST_KINDS = 50;
const EXAMPLES = 3;
const SKIPPED = Symbol("the kind of all skipped designs");
const unfolded = new Set();

/** Failures by kind, the most frequent first. Each unfolds to its latest trials' full reasons. */
export function drawFailures({ failures, skipped }, results, baselineId) {
  const kinds = new Map();
  for (const [id, failure] of failures) {
    failure.kind ??= kindOf(failure.reason);
    if (!kinds.has(failure.kind)) kinds.set(failure.kind, []);
    kinds.get(failure.kind).push(id);
  }
  const ranked = [...kinds].sort(([, a], [, b]) => b.length - a.length);
  const entries = ranked.slice(0, MOST_KINDS).map(([kind, ids]) => {
    const title = headline(failures.get(ids.at(-1)).reason);
    const latest = examples(failures, ids, { baseline: baselineId });
    return folded(kind, "failed", ids.length, title, latest);
  });
  if (kinds.size > MOST_KINDS) {
    entries.push(h("p", {}, `and ${plural(kinds.size - MOST_KINDS, "rarer reason")}`));
  }
  if (skipped.size) entries.unshift(skippedEntry(skipped, results, baselineId));
  byId("failure-count").textContent = failures.size ? count(failures.size) : "";
  byId("failures").replaceChildren(...entries);
  const none = skipped.size ? "No evaluation has failed." : "No trial has failed.";
  if (!failures.size) byId("failures").append(h("p", { class: "empty" }, none));
}

/** One entry for all the skipped designs, since each has a reason of its own. */
function skippedEntry(skipped, results, baseline) {
  const [nearest] = [...skipped].reduce((a, b) => (b[1].violation < a[1].violation ? b : a));
  const title = `Skipped for breaking ${brokenBySkipped(results, skipped)}`;
  const latest = examples(skipped, [...skipped.keys()], { baseline, "nearest miss": nearest });
  return folded(SKIPPED, "skipped", skipped.size, title, latest);
}

/** The full reasons of the `named` trials that are among `ids`, and of the latest ones. */
function examples(trials, ids, named) {
  const special = Object.values(named).filter((id) => ids.includes(id));
  return [...new Set([...special, ...ids.slice(-EXAMPLES).reverse()])].flatMap((id) => {
    const { worker, reason, endedAt } = trials.get(id);
    const names = Object.keys(named).filter((name) => named[name] === id);
    const facts = [`Trial ${id}`, ...names, worker, new Date(endedAt * 1000).toLocaleString()];
    return [h("p", {}, facts.filter(Boolean).join(" · ")), h("pre", {}, reason)];
  });
}

function folded(kind, badge, trials, title, content) {
  const tally = h("span", { class: `badge ${badge}` }, count(trials));
  const summary = h("summary", {}, tally, h("span", {}, title));
  const ontoggle = ({ target }) => (target.open ? unfolded.add(kind) : unfolded.delete(kind));
  return h("details", { open: unfolded.has(kind), ontoggle }, summary, content);
}

/** A reason's first line and, as a traceback ends with its cause, its last. */
export function headline(reason) {
  const lines = reason.trim().split("\n");
  const ends = lines.length > 1 ? [lines[0], lines.at(-1)] : lines;
  return ends.map((line) => shorten(line.trim(), 160)).join(" … ");
}

/** Reasons are of one kind if they differ only in numbers, other than an exit status or signal. */
function kindOf(reason) {
  return headline(reason).replace(/(?<!(status|code|signal) -?\d*)-?\d[\d.]*(e[+-]?\d+)?/g, "#");
}
