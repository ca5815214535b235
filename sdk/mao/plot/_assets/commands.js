// The command lines that do what the page shows, quoted for a POSIX shell.

/** The `pick` that gives the recommended design, or null if none can say the same. */
export function pickCommand({ results: { objectives }, choice, filters }, { name, focused }) {
  const { weights, levels } = choice.preference;
  const aimed = levels.some((level) => level !== null);
  // Without any preference, `pick` would go by the study's focus.
  const weighted = new Set(weights).size > 1 || (focused && !aimed);
  const conditions = [...choice.where, ...[...filters].flatMap(conditionsOf)];
  return commandLine("pick", name, [
    ...(weighted ? [["--weights", byObjective(objectives, weights)]] : []),
    ...(aimed ? [["--aspiration", byObjective(objectives, levels)]] : []),
    ...conditions.map((condition) => ["--where", condition]),
  ]);
}

/** Aim at the aspiration levels and the filters on objectives, or else at the recommended design. */
export function focusCommand(selection, { name }) {
  const { results, choice, filters } = selection;
  let levels = results.objectives.map((column, i) => {
    const worstAccepted = filters.get(column)?.[column.maximise ? 0 : 1];
    return choice.preference.levels[i] ?? (Number.isFinite(worstAccepted) ? worstAccepted : null);
  });
  if (levels.every((level) => level === null)) {
    if (choice.row === null || !choice.anyFront) return null;
    levels = results.objectives.map((column) =>
      Number(column.values[choice.row].toPrecision(selection.scale(column).digits)),
    );
  }
  return commandLine("update", name, [["--focus", byObjective(results.objectives, levels)]]);
}

function commandLine(verb, study, options) {
  const given = options.flat();
  if (given.includes(null)) return null;
  const words = study.startsWith("-") ? [...given, "--", study] : [study, ...given];
  return ["mao-cli", verb, ...words.map(shellWord)].join(" ");
}

function shellWord(text) {
  return /^[\w.,+-][\w.,+=-]*$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** Such as "cost=90,flow=12". A name with a comma in it can only be given by its place. */
function byObjective(objectives, numbers) {
  const pairs = objectives.map(({ name }, i) => [name, numbers[i]]).filter(([, n]) => n !== null);
  if (!pairs.some(([name]) => name.includes(","))) return pairs.map((p) => p.join("=")).join(",");
  return numbers.includes(null) ? null : numbers.join(",");
}

/** A filter as conditions. None admits the designs without a value, so those give null. */
function conditionsOf([{ name, choices, gaps }, [low, high, missing]]) {
  if (missing !== "without") return [null];
  const subject = /^[a-z_]\w*$/i.test(name) || name.includes("`") ? name : `\`${name}\``;
  if (choices) {
    const values = choices.filter((_, i) => low <= i && i <= high).map(choiceLiteral);
    return [
      values.length && !values.includes(null) ? `${subject} in [${values.join(", ")}]` : null,
    ];
  }
  const ends = [low > -Infinity && `${subject}>=${low}`, high < Infinity && `${subject}<=${high}`];
  return ends.some(Boolean) || !gaps ? ends.filter(Boolean) : [`${subject}>=-inf`];
}

function choiceLiteral({ text, literal }) {
  if (literal) return text;
  const mark = ['"', "'"].find((each) => !text.includes(each));
  return mark ? mark + text + mark : null;
}
