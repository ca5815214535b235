import { labelOf } from "./columns.js";
import { h } from "./dom.js";

export function downloadCsv(studyName, columns, rows) {
  const cells = columns.map((column) => (row) => {
    const label = labelOf(column, row);
    if (label) return label.literal ? label.text : textCell(label.text);
    return Number.isNaN(column.values[row]) ? "" : column.values[row];
  });
  const names = columns.map(({ name }) => name);
  while (names.slice(1).some((name) => name.toLowerCase() === names[0])) names[0] += "_";
  const lines = rows.map((row) => `${cells.map((cell) => cell(row)).join(",")}\r\n`);
  const text = `${names.map(textCell).join(",")}\r\n${lines.join("")}`;
  // Without a byte-order mark Excel reads UTF-8 as a code page; with it, many scripts stumble.
  const mark = /[^\0-\x7f]/.test(text) ? "\ufeff" : "";
  const href = URL.createObjectURL(new Blob([mark, text], { type: "text/csv" }));
  h("a", { href, download: `${studyName.replace(/[^\p{L}\p{N}_-]+/gu, "_")}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** An apostrophe keeps a spreadsheet from running the text. `_page.py` defines FORMULA_START. */
function textCell(text) {
  const inert = text.replace(FORMULA_START, "'");
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
