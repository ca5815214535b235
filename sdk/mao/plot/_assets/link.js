// The view as the fragment of the page's address, so that it outlives a reload and can be sent.
// Columns and choices go by name, as the study may have changed when the link is opened.

import { Stale } from "./selection.js";

const SCOPES = ["front", "feasible", "all"];
const GAP_RULES = ["without", "with", "only"];

export class Link {
  #fragment = "";

  constructor(selection) {
    this.selection = selection;
    this.defaults = viewOf(selection);
    this.#open();
    addEventListener("hashchange", () => this.#open());
  }

  /** Only what departs from the first view is written. */
  save() {
    const changed = Object.entries(viewOf(this.selection))
      .map(([key, value]) => [key, JSON.stringify(value)])
      .filter(([key, text]) => text !== JSON.stringify(this.defaults[key]));
    const fragment = String(new URLSearchParams(changed));
    if (fragment === this.#fragment) return;
    this.#fragment = fragment;
    history.replaceState(null, "", location.href.split("#")[0] + (fragment && `#${fragment}`));
  }

  #open() {
    this.#fragment = location.hash.slice(1);
    const given = new URLSearchParams(this.#fragment);
    for (const [key, read] of Object.entries(readersOf(this.selection))) {
      read(this.defaults[key]);
      try {
        if (given.has(key)) read(JSON.parse(given.get(key)));
      } catch {
        // A part that was cut short, or no longer fits the study, keeps its default.
      }
    }
    this.selection.invalidate(Stale.ROWS);
  }
}

function viewOf(selection) {
  const { results, sort, choice } = selection;
  const bounds = (filters) =>
    [...filters].map(([{ name, choices }, [low, high, missing]]) => {
      const end = (value) =>
        choices ? choices[value]?.text : Number.isFinite(value) ? value : null;
      return [name, end(low) ?? null, end(high) ?? null, missing];
    });
  return {
    scope: selection.wantedScope,
    representatives: selection.wantsRepresentatives,
    filters: bounds(selection.filters),
    zoom: bounds(selection.zoom),
    axes: [...selection.axes].map(({ name }) => name),
    colour: selection.colour.name,
    scatter: selection.plotted.map(({ name }) => name),
    sort: [sort.column === results.ids ? null : sort.column.name, Boolean(sort.descending)],
    pins: selection.pins,
    opened: results.ids.values[selection.opened] ?? null,
    ...choice.preference,
  };
}

/** For each part of a view, a function that applies it, or throws. */
function readersOf(selection) {
  const { results, choice } = selection;
  const checked = (value, valid) => {
    if (!valid) throw new RangeError("not a view of this study");
    return value;
  };
  const column = (name) => {
    const found = results.columns.find((each) => each.name === name);
    return checked(found, found);
  };
  const filter = ([name, low, high, missing]) => {
    const { choices } = column(name);
    const end = (value, open) => {
      if (value === null) return open;
      const number = choices ? choices.findIndex(({ text }) => text === value) : value;
      return checked(number, choices ? number >= 0 : Number.isFinite(number));
    };
    const bounds = [end(low, -Infinity), end(high, Infinity), missing];
    return [column(name), checked(bounds, GAP_RULES.includes(missing))];
  };
  const perObjective = (key, valid) => (list) => {
    const fits = list.length === results.objectives.length && list.every(valid);
    choice.preference[key] = checked([...list], fits);
  };
  return {
    scope: (scope) => (selection.wantedScope = checked(scope, SCOPES.includes(scope))),
    representatives: (wanted) => (selection.wantsRepresentatives = Boolean(wanted)),
    filters: (list) => (selection.filters = new Map(list.map(filter))),
    zoom: (list) => (selection.zoom = new Map(list.map(filter))),
    axes: (names) => (selection.axes = new Set(checked(names, names.length).map(column))),
    colour: (name) => (selection.colour = column(name)),
    scatter: ([x, y]) => (selection.plotted = [x, y].map(column)),
    sort: ([name, descending]) =>
      (selection.sort = { column: name === null ? results.ids : column(name), descending }),
    pins: (ids) => (selection.pins = [...new Set(ids.filter(Number.isInteger))]),
    opened: (id) => (selection.opened = results.rowOf(id)),
    weights: perObjective("weights", (weight) => Number.isFinite(weight) && weight >= 0),
    levels: perObjective("levels", (level) => level === null || Number.isFinite(level)),
    named: (id) => (choice.preference.named = checked(id, id === null || Number.isInteger(id))),
  };
}
