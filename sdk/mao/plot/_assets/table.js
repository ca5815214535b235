import { breaks, exactText, isMissing, labelOf, shortText, sortKeys, withUnit } from "./columns.js";
import { downloadCsv } from "./csv.js";
import { byId, h, keepingFocus } from "./dom.js";
import { count, plusMinus, rounded } from "./format.js";
import { Stale } from "./selection.js";

const PAGE_ROWS = 10;
const MOST_COLUMNS = 150;

/** The selected designs a page at a time, and the opened one in full. */
export class Table {
  page = 0;
  /** Every row in the order of the sort. Kept, because sorting it again with new rows is quick. */
  order = [];

  constructor(selection, studyName) {
    this.selection = selection;
    const { results } = selection;
    byId("previous").addEventListener("click", () => this.#turn(-1));
    byId("next").addEventListener("click", () => this.#turn(1));
    byId("close").addEventListener("click", () => selection.toggleOpen(null));
    byId("choose").addEventListener("click", () => {
      selection.prefer({ named: results.ids.values[selection.opened] });
      byId("decision").scrollIntoView();
    });
    byId("download").addEventListener("click", () =>
      downloadCsv(studyName, results.exported(), this.#sorted(Infinity)),
    );
    for (const id of ["designs", "baseline"]) {
      byId(id).addEventListener("pointerleave", () => this.#hover(null));
    }
  }

  layout() {
    const { results } = this.selection;
    if (this.revision !== results.revision) {
      this.revision = results.revision;
      this.columns = [results.ids, ...results.objectivesFirst.slice(0, MOST_COLUMNS)];
      byId("designs-head").replaceChildren(...this.columns.map((each) => this.#heading(each)));
    }
    const { column, descending } = this.selection.sort;
    const keys = sortKeys(column);
    while (this.order.length < results.size) this.order.push(this.order.length);
    this.order.sort(
      (a, b) =>
        (descending ? keys[b] - keys[a] : keys[a] - keys[b]) ||
        Number.isNaN(keys[a]) - Number.isNaN(keys[b]) ||
        a - b,
    );
    [...byId("designs-head").children].forEach((heading, i) => {
      const direction = descending ? "descending" : "ascending";
      heading.setAttribute("aria-sort", this.columns[i] === column ? direction : "none");
    });
  }

  draw() {
    const total = this.selection.selected.length;
    const filters = JSON.stringify([...this.selection.filters.values()]);
    const lastPage = Math.max(0, Math.ceil(total / PAGE_ROWS) - 1);
    this.page = filters === this.filters ? Math.min(this.page, lastPage) : 0;
    this.filters = filters;
    const first = this.page * PAGE_ROWS;
    const shown = this.#sorted(first + PAGE_ROWS).slice(first);
    const { marks, results } = this.selection;
    const listed = results.baseline === null || shown.includes(results.baseline);
    const below = listed ? [] : [results.baseline];
    const content = JSON.stringify([shown, marks, this.revision, results.estimations]);
    if (content !== this.content) {
      for (const [id, rows] of Object.entries({ designs: shown, baseline: below })) {
        keepingFocus(
          byId(id),
          rows.map((row) => this.#row(row)),
        );
      }
    }
    Object.assign(this, { content, shown: [...shown, ...below] });
    byId("designs-empty").hidden = total > 0;
    byId("page").textContent = total
      ? `${count(first + 1)}–${count(first + shown.length)} of ${count(total)}`
      : "";
    byId("previous").disabled = this.page === 0;
    byId("next").disabled = this.page === lastPage;
    byId("download").disabled = total === 0;
  }

  highlight() {
    const { opened, results } = this.selection;
    const lines = [...byId("designs").children, ...byId("baseline").children];
    this.shown.forEach((row, i) => lines[i].classList.toggle("opened", row === opened));
    byId("opened").hidden = opened === null;
    const { marks } = this.selection;
    const detailed = JSON.stringify([opened, marks, this.revision, results.estimations]);
    if (opened === null || detailed === this.detailed) return;
    this.detailed = detailed;
    byId("opened-title").textContent = `Trial ${results.ids.values[opened]}`;
    byId("opened-marks").replaceChildren(...this.#tags(opened));
    const entry = (column) =>
      h(
        "div",
        { class: column.role },
        h(
          "dt",
          {},
          withUnit(column.name, column),
          column.limit && `, must be ${demand(column.limit)}`,
        ),
        h("dd", { class: cellKind(column, opened) }, fullText(column, opened)),
      );
    byId("opened-values").replaceChildren(...results.objectivesFirst.map(entry));
  }

  #tags(row) {
    const { marks, results } = this.selection;
    const names = marks
      .filter(([name, marked]) => marked === row && name !== "pinned")
      .map(([name]) => name);
    if (results.isExcluded(row)) names.push("excluded");
    else if (!results.isFeasible(row)) names.push("infeasible");
    const tags = names.map((name) => h("span", { class: `badge ${name}` }, name));
    const times = results.times?.values[row];
    if (!(times > 1)) return tags;
    const title = `Evaluated ${count(times)} times`;
    return [...tags, h("span", { class: "badge", title }, `${count(times)}×`)];
  }

  /** The first selected rows, in order. */
  #sorted(most) {
    const { selected, results } = this.selection;
    const chosen = new Uint8Array(results.size);
    for (let i = 0; i < selected.length; i++) chosen[selected[i]] = 1;
    const rows = [];
    for (let i = 0; i < this.order.length && rows.length < most; i++) {
      if (chosen[this.order[i]]) rows.push(this.order[i]);
    }
    return rows;
  }

  #heading(column) {
    const onclick = () => {
      const { sort } = this.selection;
      const descending = sort.column === column ? !sort.descending : column.maximise;
      this.page = 0;
      this.selection.change(Stale.ROWS, { sort: { column, descending } });
    };
    const button = h("button", { onclick, title: column.name }, column.name);
    const note = [column.limit?.text, column.unit && `[${column.unit}]`].filter(Boolean).join(" ");
    const below = note && h("small", { title: note }, note);
    return h("th", { class: column.role }, h("span", {}, button), below);
  }

  #row(row) {
    const { selection } = this;
    const cell = (column) => {
      const value = column.values[row];
      if (column.role === "id") {
        const link = h("button", { class: "link", "data-key": `open ${value}` }, String(value));
        return h("td", {}, this.#pinBox(row, value), link, this.#tags(row));
      }
      const label = labelOf(column, row)?.text;
      const kind = cellKind(column, row);
      if (label !== undefined) return h("td", { class: kind, title: label }, label);
      if (kind === "missing") {
        return h("td", { class: kind }, column.role === "output" ? "–" : exactText(column, row));
      }
      const error = plusMinus(column.errors?.values[row]);
      const scale = selection.scale(column);
      const text = column.limit ? shortText(column, value, scale.digits) : scale.label(value);
      return h("td", { class: kind }, text, error && h("small", {}, error));
    };
    const events = {
      onclick: () => selection.toggleOpen(row),
      onpointerenter: () => this.#hover(row),
    };
    return h("tr", events, this.columns.map(cell));
  }

  #pinBox(row, id) {
    const onclick = (event) => {
      event.stopPropagation();
      this.selection.togglePin(row);
    };
    const names = { title: "Pin to compare", "aria-label": `Pin ${id}`, "data-key": `pin ${id}` };
    const checked = this.selection.pins.includes(id);
    return h("input", { type: "checkbox", checked, onclick, ...names });
  }

  #hover(hovered) {
    this.selection.change(Stale.FOCUS, { hovered });
  }

  #turn(pages) {
    this.page = Math.max(0, this.page + pages);
    this.draw();
    this.highlight();
  }
}

function demand({ text }) {
  return text.replace(/^= /, "");
}

/** A cell in full. An estimate has its error and the trial's told value beside it. */
function fullText(column, row) {
  const error = plusMinus(column.errors?.values[row]);
  if (!error) return exactText(column, row);
  const estimate = labelOf(column, row)?.text ?? rounded(column.values[row], 6);
  return `${estimate}${error}, told ${exactText({ ...column, ...column.told }, row)}`;
}

function cellKind(column, row) {
  return isMissing(column, row) ? "missing" : breaks(column, row) && "bad";
}
