export const inWords = (identifier) => identifier.replaceAll("_", " ");

export const counted = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

export function rounded(x) {
  const size = Math.abs(x);
  if (size === 0) return "0";
  if (size < 1e-3 || size >= 1e6) return x.toExponential(2);
  return size >= 100 ? x.toFixed(0) : x.toPrecision(3);
}

// Rounds to so many digits, and pads with no zeros.
function significant(x, digits) {
  const short = Number(x.toPrecision(digits));
  return short !== 0 && (Math.abs(short) < 1e-3 || Math.abs(short) >= 1e6) ? short.toExponential() : String(short);
}

// A sensor may move only in its last digits.
export const reading = (x) => significant(x, 6);

export const percent = (share) => `${significant(100 * share, 2)}%`;

// Control and direction characters are spelt out, so a name cannot garble the text around it.
export function readable(name) {
  return name.replace(/[\p{Cc}\p{Bidi_Control}]/gu, (c) => `\\u${c.codePointAt(0).toString(16).padStart(4, "0")}`);
}

// Names in one network often differ only at their end, so the middle goes.
export function shortened(name, limit) {
  const letters = [...readable(name)];
  const half = Math.floor(limit / 2);
  return letters.length <= limit ? letters.join("") : `${letters.slice(0, half - 1).join("")}…${letters.slice(-half).join("")}`;
}

export function linkName({ source, target }, directed) {
  return `${shortened(source, 40)} ${directed ? "→" : "–"} ${shortened(target, 40)}`;
}

export const isOfLink = ({ kind, nodes }) => nodes.length === 2 && ["added", "removed", "strengthened", "weakened"].includes(kind);

export const alarmName = (alarm) => alarm.nodes.map((node) => shortened(node, 40)).join(isOfLink(alarm) ? " – " : ", ");

// Times are the samples' own, in UTC.
export const fullTime = (time) => `${time.slice(0, 10)} ${time.slice(11, 19)}`;

export const secondsOf = (time) => Date.parse(time) / 1e3;

// As much of a time as tells apart the moments of a span of seconds.
export function shortTime(time, span) {
  if (span > 90 * 86400) return time.slice(0, 10);
  return span > 12 * 3600 ? fullTime(time).slice(5, 16) : time.slice(11, 19);
}

// As much as tells apart ticks that are step seconds apart.
export function tickTime(seconds, step) {
  const time = new Date(Math.round(1e3 * seconds)).toISOString().replace("T", " ");
  const [, from, to] = [[28 * 86400, 0, 7], [86400, 0, 10], [3 * 3600, 5, 16], [60, 11, 16], [1, 11, 19], [0, 14, 23]].find(([least]) => step >= least);
  return time.slice(from, to);
}

const YEAR = 31_557_600;
// Each has its name, its size, and the least time that is given in it.
const TIME_UNITS = [["years", YEAR, 2 * YEAR], ["d", 86400, 2 * 86400], ["h", 3600, 7200], ["min", 60, 120], ["s", 1, 1], ["ms", 1e-3, 1e-3], ["µs", 1e-6, 1e-12], ["s", 1, 0]];

export function duration(seconds, digits = 3) {
  const [unit, size] = TIME_UNITS.find(([, , least]) => seconds >= least);
  return `${significant(seconds / size, digits)} ${unit}`;
}

// The words of publish.Update.Meaning.
export function meaning({ weight, delay }, { weight_unit: unit, directed }) {
  return [
    delay > 0 && `arrives ${duration(delay)} later`,
    weight > 0 && unit === "1/s" && `${directed ? "follows" : "evens out"} in about ${duration(1 / weight, 2)}`,
    weight > 0 && unit === "1/s^2" && `swings once in about ${duration((2 * Math.PI) / Math.sqrt(weight), 2)}`,
  ].filter(Boolean).join(", ");
}

export const distance = (metres) => (metres >= 1e3 ? `${significant(metres / 1e3, 3)} km` : `${significant(metres, 3)} m`);
