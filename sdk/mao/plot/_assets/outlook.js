import { plural } from "./format.js";

/** Whether more evaluations are likely to help, from the same facts as `mao-cli status`. */
export function outlook({ improving, since_improvement: idle, reason }, { single, front }) {
  if (reason === "space")
    return "More evaluations cannot help: the search has run out of new designs.";
  if (improving === null) return "It is not known yet whether more evaluations would help.";
  let subject = single ? "the best value" : "the front";
  if (front?.size === 0) subject = "the nearest miss";
  const since = plural(idle, "evaluation");
  if (improving) {
    const last = idle ? `, last ${since} ago` : "";
    return `More evaluations are likely to help: ${subject} is still improving${last}.`;
  }
  const stalled = reason === "stall" ? ", so the study has stopped" : "";
  const finding = `${subject} has not improved noticeably in the last ${since}${stalled}`;
  return `More evaluations are unlikely to help much: ${finding}.`;
}
