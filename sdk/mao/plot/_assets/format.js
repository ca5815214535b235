// Numbers, times and lists as people read them.

const COUNTS = new Intl.NumberFormat("en-US");
const LISTS = new Intl.ListFormat("en-GB");

export function count(n) {
  return COUNTS.format(n);
}

export function plural(n, noun) {
  return `${count(n)} ${noun}${n === 1 ? "" : "s"}`;
}

/** A number to so many significant digits, without trailing zeros. */
export function rounded(value, digits = 4) {
  const size = Math.abs(value);
  if (size === 0) return "0";
  if (size < 1e-4 || size >= 1e7) {
    return value.toExponential(digits - 1).replace(/\.?0*e\+?/, "e");
  }
  const text = String(size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits)));
  return size < 1e4 ? text : text.replace(/\d+/, (whole) => count(Number(whole)));
}

/** Such as " ± 0.021". An error of 0 goes unsaid, and one that is not known is a question mark. */
export function plusMinus(error) {
  if (error === undefined || error === 0) return "";
  return ` ± ${Number.isNaN(error) ? "?" : rounded(error, 2)}`;
}

export function duration(seconds) {
  if (seconds < 1) return `${rounded(seconds * 1000, 2)} ms`;
  if (seconds < 90) return `${rounded(seconds, 2)} s`;
  if (seconds < 90 * 60) return `${Math.round(seconds / 60)} min`;
  if (seconds < 48 * 3600) return `${rounded(seconds / 3600, 2)} h`;
  return `${count(Math.round(seconds / 86400))} days`;
}

export function ago(seconds) {
  return seconds < 5 ? "just now" : `${duration(Math.round(seconds))} ago`;
}

/** A rate and its unit, chosen so that the number is at least 1 where it can be. */
export function pace(perSecond) {
  const [seconds, unit] = [
    [1, "second"],
    [60, "minute"],
    [3600, "hour"],
  ].find(([length]) => perSecond * length >= 1) ?? [86400, "day"];
  return [count(Number((perSecond * seconds).toPrecision(3))), `per ${unit}`];
}

/** Such as "a, b and c". */
export function inWords(texts) {
  return LISTS.format(texts);
}

/** A message of the server's, as a sentence. */
export function sentence(text) {
  const opened = text.replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase());
  return text && opened.replace(/\.?$/, ".");
}

export function shorten(text, length) {
  const letters = [...text];
  return letters.length > length ? `${letters.slice(0, length - 1).join("")}…` : text;
}
