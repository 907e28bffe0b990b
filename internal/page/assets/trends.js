// The cards that show a network over time.

import { drawChart } from "./chart.js";
import { byId, setText, syncOptions } from "./dom.js";
import { counted, linkName, meaning, percent, rounded, secondsOf } from "./format.js";
import { allChanges, edgeEnds, findEdge, hasGraph, linkOfAlarm } from "./history.js";

const CHANGE_TONES = { added: "good", removed: "bad", strengthened: "more", weakened: "warn" };

// One point for each update; read gives nothing for a gap.
const pointsOf = (updates, read) => updates.map((u) => [secondsOf(u.window.end), read(u) ?? null]);

const markOfShown = ({ updates, update }) => (update === updates.at(-1) ? [] : [{ time: secondsOf(update.window.end), tone: "muted" }]);

export function showWeight(scene) {
  const { updates, update, links, edge, alarms } = scene;
  const changes = allChanges(updates);
  const keys = new Set([...links.map((link) => link.key), ...changes.map((change) => change.edge), ...(edge ? [edge] : [])]);
  const options = [...keys].map((key) => ({ key, text: linkName(edgeEnds(key), update.directed) }));
  const { compare } = new Intl.Collator("en", { numeric: true });
  syncOptions(byId("edge-choice"), options.sort((a, b) => compare(a.text, b.text)), edge ?? "");
  byId("weight-card").hidden = !edge;
  if (!edge) return;

  const ends = edgeEnds(edge);
  const found = new Map(updates.filter(hasGraph).map((u) => [u, findEdge(u, ends) ?? { weight: 0, stderr: 0 }]));
  const weights = (errors) => pointsOf(updates, (u) => found.has(u) ? found.get(u).weight + errors * found.get(u).stderr : null);
  const marks = [
    ...changes.filter((c) => c.edge === edge).map((c) => ({ time: secondsOf(c.update.window.end), tone: CHANGE_TONES[c.kind], dashed: true })),
    ...alarms.filter((a) => linkOfAlarm(a, update) === edge).map((a) => ({ time: secondsOf(a.time), tone: "bad" })),
    ...markOfShown(scene),
  ];
  setText(byId("weight-now"), describeWeight(findEdge(update, ends), update));
  byId("weight-figure").hidden = updates.length < 2;
  if (updates.length < 2) return;
  const lines = [{ label: "weight, ± 2 standard errors", points: weights(0) }];
  drawChart(byId("weight-chart"), { lines, band: [weights(-2), weights(2)], marks, fromZero: true });
}

function describeWeight(found, update) {
  if (!found) return "Not in this graph. An absent edge is drawn at zero.";
  return [`${rounded(found.weight)} ± ${rounded(found.stderr)}`, meaning(found, update)].filter(Boolean).join(": ");
}

export function showConvergence(scene) {
  const { updates, update } = scene;
  setText(byId("convergence-now"), update.estimator ? describeConvergence(update.convergence) : "No estimate in this update.");
  byId("convergence-charts").hidden = updates.filter((u) => u.estimator).length < 2;
  if (byId("convergence-charts").hidden) return;
  const read = (value) => pointsOf(updates, (u) => (u.estimator ? value(u.convergence) : null));
  const draw = (id, lines, options) => drawChart(byId(id), { lines, marks: markOfShown(scene), height: 100, fromZero: true, group: "convergence", ...options });
  // Zero stands for no previous graph, or no edge. An older update has neither figure.
  const inPercent = (share) => (share ? 100 * share : null);
  draw("distance-chart", [{ label: "% of the weights", points: read((c) => inPercent(c.distance)) }]);
  draw("precision-chart", [{ label: "% of a weight", points: read((c) => inPercent(c.relative_stderr)) }]);
  draw("iterations-chart", [
    { label: "all", points: read((c) => c.iterations), format: String },
    { label: "cold", dotted: true, tone: "muted", points: read((c) => (c.warm ? null : c.iterations)) },
    { label: "unconverged", dotted: true, tone: "bad", points: read((c) => (c.converged ? null : c.iterations)) },
  ], { whole: true });
}

function describeConvergence({ converged, iterations, warm, distance, relative_stderr: error }) {
  return [
    `${converged ? "Converged in" : "Not converged after"} ${counted(iterations, "iteration")} from a ${warm ? "warm" : "cold"} start`,
    error && `a typical weight is known to ± ${percent(error)}`,
    distance && `the graph moved by ${percent(distance)}`,
  ].filter(Boolean).join("; ");
}
