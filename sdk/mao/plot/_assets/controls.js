import { missingText, withUnit } from "./columns.js";
import { byId, h, offerColumns } from "./dom.js";
import { count, plural, shorten } from "./format.js";
import { brokenIn } from "./limits.js";
import { PALETTE, cssColour } from "./paint.js";
import { Stale } from "./selection.js";

/** The controls around the parallel coordinates: scope, colour, axes and filters. */
export class Controls {
  #chips = new Map();

  constructor(selection) {
    this.selection = selection;
    const { restricted, single } = selection.results;
    if (single) {
      byId("chart-title").textContent = "Designs compared";
      Object.assign(byId("scopes").firstElementChild, { title: "Feasible, with the best value" });
      byId("scopes").firstElementChild.firstChild.data = "Best ";
    }
    for (const button of byId("scopes").children) {
      button.hidden = button.value === "feasible" && !restricted;
      button.addEventListener("click", () =>
        selection.change(Stale.ROWS, { wantedScope: button.value }),
      );
    }
    byId("ramp").style.background = `linear-gradient(to right, ${PALETTE.map(cssColour)})`;
    byId("clear").addEventListener("click", () =>
      selection.change(Stale.ROWS, { filters: new Map(), zoom: new Map() }),
    );
    byId("thin").addEventListener("change", ({ target }) =>
      selection.change(Stale.FILTERS, { wantsRepresentatives: target.checked }),
    );
    byId("zoom").addEventListener("click", () =>
      selection.change(Stale.ROWS, { zoom: new Map(selection.filters) }),
    );
  }

  layout() {
    const { scopes, scope, results, colour, axes } = this.selection;
    if (this.revision !== results.revision) this.#offer();
    this.revision = results.revision;
    offerColumns(byId("colour"), results.objectivesFirst, colour, (picked) =>
      this.selection.change(Stale.ROWS, { colour: picked }),
    );
    byId("axis-list")
      .querySelectorAll("input")
      .forEach((box, i) => (box.checked = axes.has(results.objectivesFirst[i])));
    for (const button of byId("scopes").children) {
      const size = scopes[button.value].length;
      const awaited = button.value === "front" && !results.front;
      button.lastElementChild.textContent = awaited ? "…" : count(size);
      button.disabled = !size;
      button.setAttribute("aria-pressed", button.value === scope);
    }
    const scale = this.selection.scale(colour);
    const ends = colour.choices ? [0, colour.choices.length - 1] : [scale.low, scale.high];
    if (colour.maximise) ends.reverse();
    const [first, last] = ends.map((value) => shorten(scale.label(value), 12));
    byId("coloured").textContent = `Colour: ${colour.name}`;
    byId("ramp").previousElementSibling.textContent = first;
    byId("ramp").nextElementSibling.textContent = last;
    byId("infeasible").hidden = scopes.feasible.length > 0;
    if (!scopes.feasible.length) byId("broken").textContent = brokenIn(results, scopes.all);
  }

  draw() {
    const { filters, zoom, rows, selected, large, thinned } = this.selection;
    const all = plural(rows.length, "design");
    const some = thinned ? plural(selected.length, "representative") : count(selected.length);
    byId("selected").textContent = this.selection.partial ? `${some} of ${all}` : all;
    byId("thin").parentNode.hidden = !large || filters.size > 0;
    byId("thin").checked = thinned;
    this.#drawKeys();
    byId("zoom").hidden = !filters.size || !selected.length;
    byId("clear").hidden = !filters.size && !zoom.size;
    for (const [column, chip] of this.#chips) {
      if (filters.has(column)) continue;
      chip.remove();
      this.#chips.delete(column);
    }
    for (const [column, bounds] of filters) {
      if (!this.#chips.has(column)) {
        this.#chips.set(column, byId("chips").appendChild(this.#chip(column)));
      }
      showBounds(this.#chips.get(column), column, bounds);
    }
  }

  #drawKeys() {
    const { selection } = this;
    const keys = new Map(selection.marks.map(([name]) => [name, name]));
    if ([...selection.axes].some((column) => selection.scale(column).beyond(column.limit).length)) {
      keys.set("beyond", "breaks a limit");
    }
    if (selection.choice.preference.levels.some((level) => level !== null)) {
      keys.set("aspiration", "aspiration");
    }
    byId("marks").replaceChildren(
      ...[...keys].map(([kind, text]) => h("span", { class: `key ${kind}` }, text)),
    );
  }

  /** Put the columns on offer: at first, and again as outputs appear. */
  #offer() {
    const { selection } = this;
    const { objectivesFirst } = selection.results;
    byId("axis-list").replaceChildren(...objectivesFirst.map((each) => this.#axisToggle(each)));
    const prompt = { name: "Filter…" };
    const numeric = objectivesFirst.filter((column) => !column.choices);
    offerColumns(byId("add-filter"), [prompt, ...numeric], prompt, (column) => {
      byId("add-filter").selectedIndex = 0;
      selection.filter(column, selection.filters.get(column) ?? [-Infinity, Infinity, "without"]);
    });
    this.#chips.clear();
    byId("chips").replaceChildren();
  }

  #axisToggle(column) {
    const { selection } = this;
    const onchange = ({ target }) => {
      target.checked ||= selection.axes.size <= 2;
      if (target.checked) selection.axes.add(column);
      else selection.axes.delete(column);
      selection.invalidate(Stale.ROWS);
    };
    const kind = (column.role === "constraint" && column.limit?.text) || column.role;
    const box = h("input", { type: "checkbox", onchange });
    return h("label", {}, box, h("span", {}, column.name), h("small", {}, kind));
  }

  #chip(column) {
    const { selection } = this;
    const bound = (end, label, open) => {
      const oninput = ({ target }) => {
        const value = Number.isNaN(target.valueAsNumber) ? open : target.valueAsNumber;
        selection.filter(column, selection.filters.get(column).with(end, value));
      };
      const names = { placeholder: label, "aria-label": `${column.name} ${label}` };
      return h("input", { type: "number", step: "any", ...names, oninput });
    };
    const bounds = column.choices
      ? h("output")
      : [bound(0, "from", -Infinity), "–", bound(1, "to", Infinity)];
    const onclick = () => selection.filter(column, null);
    const remove = h(
      "button",
      { onclick, "aria-label": `Remove the filter on ${column.name}` },
      "×",
    );
    const name = h("b", {}, withUnit(column.name, column));
    const gaps = column.gaps && this.#gapChoice(column);
    return h("span", { class: "chip" }, name, h("span", {}, bounds), gaps, remove);
  }

  /** Whether a filter lets the rows without a value pass. */
  #gapChoice(column) {
    const { selection } = this;
    const name = missingText(column);
    const texts = { without: `hide ${name}`, with: `or ${name}`, only: `only ${name}` };
    const onchange = ({ target }) =>
      selection.filter(column, selection.filters.get(column).with(2, target.value));
    const options = Object.entries(texts).map(([value, text]) => h("option", { value }, text));
    return h("select", { onchange, "aria-label": `${column.name}: ${name}` }, options);
  }
}

function showBounds(chip, { choices, ordered }, bounds) {
  chip.querySelector("span").hidden = bounds[2] === "only";
  for (const select of chip.querySelectorAll("select")) select.value = bounds[2];
  if (choices) {
    const texts = choices
      .filter((_, i) => bounds[0] <= i && i <= bounds[1])
      .map(({ text }) => text);
    const listed =
      ordered && texts.length > 2 ? `${texts[0]} to ${texts.at(-1)}` : texts.join(", ");
    chip.querySelector("output").value = texts.length ? listed : "none";
  }
  chip.querySelectorAll("input").forEach((input, end) => {
    const open = !Number.isFinite(bounds[end]);
    const typed = open ? input.value === "" : input.valueAsNumber === bounds[end];
    if (!typed) input.value = open ? "" : bounds[end];
  });
}
