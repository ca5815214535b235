// The selection as a file, spelt as `mao-cli export` spells it and `mao-cli import` reads it.

import { labelOf } from "./columns.js";
import { h } from "./dom.js";

// `_page.py` defines OUTPUT_PREFIX and FORMULA_START.
const BOOKKEEPING = /^(id|state|reason|study)_*$/;
const NO_TEXT = /^(|na|n\/a|null|none|-|true|false|[-+]?(nan|inf|infinity))$/i;
const NUMBERS = [".,", ",."].map(([mark, other]) => {
  const grouped = String.raw`[1-9]\d{0,2}([${other} '])\d{3}(\2\d{3})*(?![ed])`;
  const rest = String.raw`([${mark}]\d*)?([ed][-+]?\d{1,4})?`;
  return new RegExp(String.raw`^[-+]?(?=[${mark}]?\d)(${grouped}|\d*)${rest}$`, "i");
});

export function downloadCsv(studyName, columns, rows) {
  const cells = columns.map((column) => (row) => {
    const label = labelOf(column, row);
    if (label?.literal) return label.text;
    if (label) return textCell(label.text, column.role === "output" && isMistakable(label.text));
    return Number.isNaN(column.values[row]) ? "" : column.values[row];
  });
  const lines = rows.map((row) => `${cells.map((cell) => cell(row)).join(",")}\r\n`);
  const text = `${titles(columns)
    .map((title) => textCell(title))
    .join(",")}\r\n${lines.join("")}`;
  // Without a byte-order mark Excel reads UTF-8 as a code page; with it, many scripts stumble.
  const mark = /[^\0-\x7f]/.test(text) ? "\ufeff" : "";
  const href = URL.createObjectURL(new Blob([mark, text], { type: "text/csv" }));
  h("a", { href, download: `${studyName.replace(/[^\p{L}\p{N}_-]+/gu, "_")}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** The id gives way to the study's own names, and an output to both. */
function titles([id, ...columns]) {
  const fold = (name) =>
    name
      .normalize("NFKC")
      .toLowerCase()
      .trim()
      .replace(/^[# ]+/, "")
      .replace(/[\s_-]+/g, "_");
  const own = columns.filter(({ role }) => role !== "output").map(({ name }) => name);
  let first = id.name;
  while (own.some((name) => name.toLowerCase() === first)) first += "_";
  const taken = new Set(own.map(fold));
  const clashes = (name) =>
    taken.has(fold(name)) || BOOKKEEPING.test(fold(name)) || name.startsWith(OUTPUT_PREFIX);
  const title = ({ name, role }) =>
    role === "output" && clashes(name) ? OUTPUT_PREFIX + name : name;
  return [first, ...columns.map(title)];
}

/** Whether a text would be read back as a number, a boolean or no value, or lose its spaces. */
function isMistakable(text) {
  return text !== text.trim() || [NO_TEXT, ...NUMBERS].some((form) => form.test(text));
}

/** An apostrophe keeps a spreadsheet from running the text. */
function textCell(text, marked = false) {
  const guarded = text.replace(FORMULA_START, "'");
  const inert = marked && !guarded.startsWith("'") ? `'${guarded}` : guarded;
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
