// Questions about a network's updates and alarms, which are held oldest first.

import { isOfLink } from "./format.js";

const MAX_UPDATES = 500;
// A change stays marked for one window, and for at least this many updates.
const MARKED_UPDATES = 10;

export const sameUpdate = (a, b) => a?.window.run === b?.window.run && a?.window.position === b?.window.position;

export const hasGraph = (update) => Boolean(update.estimator) || update.edges.length > 0 || update.status === "ok";

export function edgeKey({ source, target }, directed) {
  return JSON.stringify(directed || source < target ? [source, target] : [target, source]);
}

export function edgeEnds(key) {
  const [source, target] = JSON.parse(key);
  return { source, target };
}

// Without a node, every link counts.
export const touches = (link, node) => !node || link.source === node || link.target === node;

// Positions restart with each run, so only the latest run is kept.
export function latestRun(updates) {
  return updates.filter((u) => u.window.run === updates.at(-1).window.run);
}

export function merged(known, fetched) {
  const older = known.filter((u) => u.window.position < fetched[0].window.position);
  return latestRun([...older, ...fetched]).slice(-MAX_UPDATES);
}

export function findEdge(update, { source, target }) {
  return update.edges.find(
    (e) => (e.source === source && e.target === target) || (!update.directed && e.source === target && e.target === source),
  );
}

// Every change with its update, newest first.
export function allChanges(updates) {
  return updates
    .flatMap((update) => update.changes.map((change) => ({ ...change, update, edge: edgeKey(change, update.directed) })))
    .reverse();
}

export const alarmKey = ({ run, position, kind, nodes }) => JSON.stringify([run, position, kind, nodes]);

// The key of the edge that an alarm is about, if any. Of a directed pair, that is the way which the graph has.
export function linkOfAlarm(alarm, update) {
  if (!isOfLink(alarm)) return undefined;
  const [source, target] = alarm.nodes;
  const back = { source: target, target: source };
  return edgeKey(!findEdge(update, { source, target }) && findEdge(update, back) ? back : { source, target }, update.directed);
}

// The edges of updates[at], each with its recent change, its alarm and its verdict against
// the drawing. A link that has one of these but is no edge is there too, as gone.
export function markedLinks(updates, at, alarms) {
  const { edges, nodes, directed, expected, window: { position, rows } } = updates[at];
  const recent = updates.filter((u, i) => i <= at && (i > at - MARKED_UPDATES || u.window.position > position - rows));
  const links = new Map(edges.map((edge) => [edgeKey(edge, directed), { ...edge }]));
  const present = new Set(nodes.map((node) => node.id));
  const ensure = (key) => {
    const { source, target } = edgeEnds(key);
    if (!links.has(key) && present.has(source) && present.has(target)) links.set(key, { source, target, weight: 0, gone: true });
    return links.get(key) ?? {};
  };
  for (const { edge, kind } of allChanges(recent)) {
    if (kind === "removed" || links.has(edge)) ensure(edge).change ??= kind;
  }
  for (const alarm of alarms.filter(isOfLink)) ensure(linkOfAlarm(alarm, updates[at])).alarm = alarm.kind;
  for (const [verdict, drawn] of Object.entries(hasGraph(updates[at]) && expected ? expected : {})) {
    for (const link of drawn) ensure(edgeKey(link, directed)).verdict = verdict;
  }
  return [...links].map(([key, link]) => ({ ...link, key }));
}

// The edge most worth a look: that of the alarm in view, the one that changed last, or else the heaviest.
export function notableEdge(updates, alarm) {
  if (alarm && isOfLink(alarm)) return linkOfAlarm(alarm, updates.at(-1));
  const [change] = allChanges(updates);
  if (change) return change.edge;
  const update = updates.findLast((u) => u.edges.length > 0);
  return update && edgeKey(update.edges.reduce((a, b) => (b.weight > a.weight ? b : a)), update.directed);
}
