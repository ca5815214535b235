import { withUnit } from "./columns.js";
import { focusCommand, pickCommand } from "./commands.js";
import { byId, grid, h, setText } from "./dom.js";
import { Stale } from "./selection.js";

const HEAVIEST = 5;

/** The weights and aspiration levels, and the commands that go with them. */
export class Preferences {
  constructor(selection, study) {
    Object.assign(this, { selection, study });
    const { objectives, single } = selection.results;
    this.inputs = objectives.map((objective, i) => this.#inputs(objective, i));
    const lines = this.inputs.map(({ slider, weight, level }, i) => [
      withUnit(objectives[i].name, objectives[i]),
      [slider, weight],
      level,
    ]);
    const headings = [["", "text"], ["Weight", "text"], ["Aspiration"]];
    if (!single) byId("weights").append(grid(headings, lines));
    byId("focusing").hidden = single;
    byId("restore").addEventListener("click", () => {
      selection.choice.restore();
      selection.change(Stale.ROWS, { filters: new Map(), zoom: new Map() });
    });
  }

  draw() {
    const { selection, study } = this;
    const { preference, altered, basis } = selection.choice;
    this.inputs.forEach(({ slider, weight, level }, i) => {
      slider.max = Math.max(HEAVIEST, slider.max, preference.weights[i]);
      for (const input of [slider, weight]) showNumber(input, preference.weights[i]);
      showNumber(level, preference.levels[i]);
    });
    byId("restore").disabled = !altered && !selection.filters.size;
    const pick = basis === "picked" && pickCommand(selection, study);
    byId("picking").hidden = !pick;
    setText("pick-command", pick || "");
    const focus = study.focusable && focusCommand(selection, study);
    byId("focus-command").hidden = !focus;
    setText("focus-command", focus || "");
    let note = study.focusable ? "" : "Only the algorithm auto can focus its search.";
    if (focus) note = "To focus the search here (a finished study needs a larger --budget too):";
    setText("focus-note", note);
  }

  #inputs({ name }, i) {
    const { selection } = this;
    const set = (key, value) =>
      selection.prefer({ [key]: selection.choice.preference[key].with(i, value), named: null });
    const weigh = ({ target }) => target.valueAsNumber >= 0 && set("weights", target.valueAsNumber);
    const aim = ({ target }) => set("levels", target.value ? target.valueAsNumber : null);
    const input = (label, oninput, attributes) =>
      h("input", {
        type: "number",
        step: "any",
        "aria-label": `${label} ${name}`,
        oninput,
        onblur: () => this.draw(),
        ...attributes,
      });
    return {
      slider: input("Slide the weight of", weigh, { type: "range", min: 0, step: 0.1 }),
      weight: input("Weight of", weigh, { min: 0 }),
      level: input("Aspiration for", aim, { placeholder: "none" }),
    };
  }
}

/** What is being typed stays as it is. */
function showNumber(input, value) {
  if (input !== document.activeElement) input.value = value ?? "";
}
