import { linkCourse } from "./course.js";
import { byId, classes, setAttributes, setText, shape, syncChildren } from "./dom.js";
import { distance, isOfLink, linkName, meaning, readable, rounded } from "./format.js";
import { touches } from "./history.js";
import { placeLabels } from "./labels.js";

// A sign at its middle tells a change without the help of colour.
const LINK_SIGNS = { added: "+", removed: "×", strengthened: "↑", weakened: "↓", missing: "−", unexpected: "!" };
// Among more nodes, a link that avoids one meets another.
const MAX_OBSTACLES = 60;

export function drawGraph(scene, camera) {
  const view = camera.view();
  const canvas = { ...view, radius: Math.min(Math.max(view.unit / 6, 3), 9), at: (id) => view.project(scene.spots.get(id)) };
  drawGround(scene.layout, view);
  drawLinks(scene, canvas);
  drawNodes(scene, canvas);
  showLegend(scene);
  byId("graph").classList.toggle("zoomed", camera.zoomed);
}

// The floor plan, or on the globe a bar of a round length.
function drawGround({ plan, metres }, { project, scale, height }) {
  const corner = plan && project(plan);
  setAttributes(byId("plan"), plan ? { x: corner.x, y: corner.y, width: plan.width * scale.x, height: plan.height * scale.y } : { width: 0 });
  const [bar, label] = byId("scale").children;
  const longest = (100 * metres) / scale.x;
  const round = [5, 2, 1].map((factor) => factor * 10 ** Math.floor(Math.log10(longest))).find((length) => length <= longest);
  setAttributes(bar, { d: metres ? `M6,${height - 12} v5 h${(100 * round) / longest} v-5` : "" });
  setAttributes(label, { x: 10, y: height - 14 });
  setText(label, metres ? distance(round) : "");
}

// Only what is in the picture is explained.
function showLegend({ update, links, marked, spots }) {
  const shown = new Set([
    ...links.flatMap(({ change, alarm, verdict }) => [change, alarm, verdict]),
    ...update.nodes.flatMap(({ id, observed }) => [observed ? "sensor" : "hidden", spots.get(id).guessed && "guessed"]),
    marked.length > 0 && "alarm",
  ]);
  for (const entry of byId("legend").children) entry.hidden = !shown.has(entry.dataset.shows);
}

function drawLinks({ update, links, edge, node }, { radius, at }) {
  const { directed, nodes } = update;
  const obstacles = nodes.length <= MAX_OBSTACLES ? nodes.map(({ id }) => at(id)) : [];
  const heaviest = links.reduce((most, link) => Math.max(most, link.weight), Number.MIN_VALUE);
  const eventsOnTop = links.toSorted((a, b) => Boolean(a.alarm ?? a.change) - Boolean(b.alarm ?? b.change));
  syncChildren(byId("links"), eventsOnTop, createLink, (group, link) => {
    const { alarm, verdict, key, weight, gone } = link;
    const event = alarm ?? link.change;
    const width = event ? 3 : gone ? 1.3 : 0.7 + (0.4 * radius * Math.max(weight, 0)) / heaviest;
    const course = linkCourse(at(link.source), at(link.target), { obstacles, radius, width, directed });
    const [title, grip, line, head, sign] = group.children;
    const look = event ?? verdict;
    setAttributes(group, { class: classes({ link: true, changed: look, [look]: look, alarmed: alarm, chosen: key === edge, faded: !touches(link, node) }) });
    setText(title, describeLink(link, update));
    setAttributes(grip, { d: course.line });
    setAttributes(line, { d: course.line, "stroke-width": width });
    setAttributes(head, { d: course.head });
    setAttributes(sign, course.middle);
    setText(sign, LINK_SIGNS[look] ?? "");
  });
}

function drawNodes({ update, links, edge, node, marked, spots }, canvas) {
  const alarms = new Map(marked.flatMap((alarm) => alarm.nodes.map((id) => [id, alarm])));
  const endsOf = (wanted) => new Set([node, ...links.filter(wanted).flatMap((link) => [link.source, link.target])]);
  const notable = endsOf((link) => (node ? touches(link, node) : link.change || link.key === edge));
  const nodes = update.nodes.map(({ id, observed }) => (
    { key: id, id, observed, at: canvas.at(id), notable: notable.has(id) || alarms.has(id), faded: Boolean(node) && !notable.has(id) && !alarms.has(id) }
  ));
  placeLabels(nodes, canvas.radius, canvas);
  syncChildren(byId("nodes"), nodes, createNode, (group, { id, observed, at, label, faded }) => {
    const [title, circle, text, halo] = group.children;
    const [alarm, { guessed }] = [alarms.get(id), spots.get(id)];
    setAttributes(group, { class: classes({ node: true, hidden: !observed, chosen: id === node, crowded: label.crowded, faded, guessed, alarmed: alarm }) });
    setText(title, withRemarks(readable(id), [!observed && "hidden", guessed && "no position", alarm && `alarm: ${alarm.kind}`]));
    setAttributes(halo, { cx: at.x, cy: at.y, rx: alarm ? canvas.radius + (isOfLink(alarm) ? 2 : 4) : 0 });
    setAttributes(circle, { cx: at.x, cy: at.y, r: canvas.radius });
    setAttributes(text, { x: label.anchorX, y: label.y + 4, "text-anchor": label.anchor });
    setText(text, label.text);
  });
}

const createNode = () => shape("g", {}, shape("title"), shape("circle"), shape("text"), shape("ellipse"));

function createLink() {
  const paths = ["grip", "line", "head"].map((part) => shape("path", { class: part }));
  return shape("g", {}, shape("title"), ...paths, shape("text"));
}

function describeLink(link, update) {
  const weight = link.gone ? "" : `: ${rounded(link.weight)} ± ${rounded(link.stderr)}`;
  return withRemarks(`${linkName(link, update.directed)}${weight}`, [meaning(link, update), link.alarm && `alarm: ${link.alarm}`, link.change, link.verdict]);
}

const withRemarks = (text, remarks) => (remarks.some(Boolean) ? `${text} (${remarks.filter(Boolean).join("; ")})` : text);
