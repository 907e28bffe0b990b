// The card that shows what sensors read: those of an alarm around its onset, or one node's of late.

import { drawChart, dropChart } from "./chart.js";
import { listDiagnostics } from "./details.js";
import { byId, element, setText, syncChildren } from "./dom.js";
import { alarmName, counted, duration, fullTime, readable, reading, secondsOf } from "./format.js";
import { alarmKey } from "./history.js";

// The least number of rows that a chart shows after an alarm.
const MIN_SEQUEL = 60;
// For an alarm without traces.
const MAX_SENSORS = 3;

const endOf = (trace) => trace.first + trace.step * trace.readings.length;
const sequelEnd = ({ position }, before) => position + Math.max(position - (before?.first ?? position), MIN_SEQUEL);
const ofNode = (traces, node) => traces?.find((trace) => trace.node === node);
const chartedNodes = ({ traces, nodes }) => traces?.map(({ node }) => node) ?? nodes.slice(0, MAX_SENSORS);

// The sensors whose recent readings the card could use.
export function wantedReadings({ node, alarm, updates }) {
  const { nodes, window } = updates.at(-1);
  const isSensor = (id) => nodes.some((n) => n.id === id && n.observed);
  if (node) return [node].filter(isSensor);
  if (alarm?.run !== window.run) return [];
  return chartedNodes(alarm).filter((id) => {
    const sequel = ofNode(alarm.sequel, id);
    return isSensor(id) && !(sequel && endOf(sequel) >= sequelEnd(alarm, ofNode(alarm.traces, id)));
  });
}

// The alarm keeps what followed it, since that will leave the window.
export function noteSequel(alarm, trace) {
  if (trace.first > alarm.position && ofNode(alarm.sequel, trace.node)) return;
  alarm.sequel = [...(alarm.sequel ?? []).filter(({ node }) => node !== trace.node), trace];
}

function tracePoints(trace, series, from = -Infinity, to = Infinity) {
  const within = (_, i) => trace.first + i * trace.step >= from && trace.first + i * trace.step < to;
  return (trace?.[series] ?? []).map((value, i) => [secondsOf(trace.start) + i * trace.seconds, value]).filter(within);
}

export function showReadings(scene) {
  const { node, alarm, update } = scene;
  const { title, text, note, charts } = node ? describeNode(scene) : alarm ? describeAlarm(scene) : { title: "Readings", note: "Click a node to see its readings and repairs.", charts: [] };
  setText(byId("readings-title"), title);
  setText(byId("readings-text"), text ?? "");
  setText(byId("readings-note"), note);
  const parent = byId("readings");
  for (const box of parent.children) if (!charts.some(({ key }) => key === box.dataset.key)) dropChart(box);
  syncChildren(parent, charts, () => element("div", { class: "chart" }), () => {});
  charts.forEach((chart, i) => drawChart(parent.children[i], { height: charts.length > 1 ? 100 : 130, ...chart }));
  listDiagnostics(byId("repairs"), node ? update.diagnostics.filter(({ channels }) => channels?.includes(node)) : []);
}

function describeAlarm({ alarm, readings, updates }) {
  const marks = [{ time: secondsOf(alarm.onset_time), tone: "bad", dashed: true }, { time: secondsOf(alarm.time), tone: "bad" }];
  const charts = chartedNodes(alarm).map((id) => {
    const before = ofNode(alarm.traces, id);
    const recent = alarm.run === updates.at(-1).window.run ? readings.get(id) : undefined;
    const after = tracePoints(ofNode(alarm.sequel, id) ?? recent, "readings", before ? endOf(before) : alarm.onset - MIN_SEQUEL, sequelEnd(alarm, before));
    const lines = [{ label: readable(id), points: [...tracePoints(before, "readings"), ...after], format: reading }];
    if (before?.predicted) lines.push({ label: "predicted", tone: "warn", dashed: true, points: tracePoints(before, "predicted"), format: reading });
    return { key: `${alarmKey(alarm)} ${id}`, lines, marks, group: "alarm" };
  });
  const delay = duration(Math.max(secondsOf(alarm.time) - secondsOf(alarm.onset_time), 0));
  const predicted = charts.some(({ lines }) => lines.length > 1) ? " Predicted is what the other sensors and the inputs led one to expect." : "";
  return {
    title: `${alarm.kind[0].toUpperCase()}${alarm.kind.slice(1)}: ${alarmName(alarm)}`,
    text: readable(alarm.message),
    note: `Began at ${fullTime(alarm.onset_time)} (dashed mark); raised ${counted(alarm.position - alarm.onset, "row")} or ${delay} later (solid mark).${predicted}`,
    charts,
  };
}

function describeNode({ node, update, alarms, readings }) {
  const title = readable(node);
  if (!update.nodes.find(({ id }) => id === node).observed) return { title, note: "A hidden node has no sensor, and so no readings.", charts: [] };
  const trace = readings.get(node);
  if (!trace) return { title, note: "No recent readings are at hand.", charts: [] };
  const marks = alarms.filter(({ nodes }) => nodes.includes(node)).map(({ time, kind }) => ({ time: secondsOf(time), tone: kind === "restored" ? "good" : "bad" }));
  const lines = [{ label: "reading", points: tracePoints(trace, "readings"), format: reading }];
  const thinned = trace.step > 1 ? ` A point is the mean of ${trace.step} rows.` : "";
  return { title, note: `The latest readings, as repaired.${thinned}${marks.length > 0 ? " Marks are its alarms." : ""}`, charts: [{ key: node, lines, marks }] };
}
