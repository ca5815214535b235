// Which objectives conflict on the front: Spearman's rank correlation of each pair.

import { byId, grid, h, setText } from "./dom.js";
import { inWords, shorten } from "./format.js";
import { cost } from "./ranking.js";
import { Stale } from "./selection.js";

const FEWEST_DESIGNS = 8;
const MOST_DESIGNS = 2000;
const STRONG = 0.4;
const MOST_PAIRS = 4;

export function drawConflicts(selection) {
  const { objectives } = selection.results;
  const { front } = selection.scopes;
  // Two objectives always conflict on their front.
  byId("conflicts").hidden = objectives.length < 3 || front.length < FEWEST_DESIGNS;
  if (byId("conflicts").hidden) return;
  const stride = Math.ceil(front.length / MOST_DESIGNS);
  const rows = front.filter((_, i) => i % stride === 0);
  const ranks = objectives.map((objective) => standardRanks(objective, rows));
  const pairs = objectives.map((first, i) =>
    objectives.slice(0, i).map((second, k) => ({
      columns: [second, first],
      correlation: ranks[i].reduce((sum, rank, row) => sum + rank * ranks[k][row], 0),
    })),
  );
  const [opposed, allied] = [-1, 1].map((sign) =>
    pairs
      .flat()
      .filter(({ correlation }) => sign * correlation >= STRONG)
      .sort((a, b) => sign * (b.correlation - a.correlation))
      .slice(0, MOST_PAIRS)
      .map(({ columns }) =>
        columns.map(({ name }) => name).join(sign < 0 ? " against " : " with "),
      ),
  );
  const sentences = [
    opposed.length
      ? `The strongest ${opposed.length > 1 ? "conflicts are" : "conflict is"} ${inWords(opposed)}.`
      : "No two objectives conflict strongly: a gain in one is paid for by several others.",
    allied.length && `These improve together: ${inWords(allied)}.`,
  ];
  setText("conflict-summary", sentences.filter(Boolean).join(" "));
  const headings = objectives.slice(0, -1).map(({ name }) => [shorten(name, 12)]);
  const lines = objectives.map(({ name }, i) => [
    name,
    ...pairs[i].map((pair) => correlationCell(selection, pair)),
  ]);
  byId("correlations").replaceChildren(grid([["", "text"], ...headings], lines.slice(1)));
}

function correlationCell(selection, { columns, correlation }) {
  if (Number.isNaN(correlation)) return "–";
  const onclick = () => {
    selection.change(Stale.ROWS, { plotted: columns });
    byId("scatter").scrollIntoView({ block: "nearest" });
  };
  const title = `Plot ${columns[1].name} against ${columns[0].name}`;
  const kind = correlation < 0 ? "shade opposed" : "shade allied";
  const cell = h("button", { class: kind, title, onclick }, correlation.toFixed(2));
  cell.style.setProperty("--strength", Math.abs(correlation));
  return cell;
}

/** Ranks from best to worst, with mean 0 and length 1. Equal values share their mean rank. */
function standardRanks(objective, rows) {
  const costs = Float64Array.from(rows, (row) => cost(objective, row));
  const [first, last] = [new Map(), new Map()];
  costs.toSorted().forEach((value, rank) => {
    if (!first.has(value)) first.set(value, rank);
    last.set(value, rank);
  });
  const ranks = costs.map((value) => first.get(value) + last.get(value) - (rows.length - 1));
  const length = Math.hypot(...ranks);
  return ranks.map((rank) => rank / length);
}
