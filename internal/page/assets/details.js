// The parts of the page that are text.

import { byId, classes, element, setAttributes, setText, syncChildren } from "./dom.js";
import { counted, duration, fullTime, inWords, linkName, meaning, readable, rounded, secondsOf, shortTime } from "./format.js";
import { allChanges, edgeKey, hasGraph, touches } from "./history.js";

const MAX_LISTED = 200;
const MAX_ROWS = 500;
const UNITS = { "1/s": "per second", "1/s^2": "per second²" };
const VERDICTS = { missing: "Drawn, but refuted by the data", unexpected: "Found, but not drawn", undecided: "Drawn, but neither found nor refuted" };

export function showStatus(pill, status, tone = status) {
  setAttributes(pill, { class: `status ${tone}` });
  setText(pill, inWords(status));
}

export function setCells(parent, texts) {
  texts.forEach((text, i) => setText(parent.children[i], text));
}

// A fact without a text is left out.
function showFacts(list, facts) {
  const items = facts.filter(([, text]) => text).map(([key, text]) => ({ key, text }));
  syncChildren(list, items, () => element("div", {}, element("dt"), element("dd")), (row, { key, text }) => setCells(row, [key, text]));
}

export function showHeading({ update }) {
  const { nodes, edges, fit, window, usage, weight_unit: unit } = update;
  const hidden = nodes.filter((node) => !node.observed).length;
  showFacts(byId("facts"), [
    ["Nodes", hidden > 0 ? `${nodes.length} (${hidden} hidden)` : `${nodes.length}`],
    ["Edges", hasGraph(update) && `${edges.length}`],
    ["Weights", unit && (UNITS[unit] ?? unit)],
    ["Model", update.dynamics && inWords(update.dynamics)],
    ["Model fit", fit !== undefined && `${(100 * fit).toFixed(1)}%`],
    ["Window", `${counted(window.rows, "row")} × ${duration(window.period)}`],
    ["Data up to (UTC)", fullTime(window.end)],
  ]);
  showFacts(byId("method"), [
    ["Estimator", update.estimator && inWords(update.estimator)],
    ["Identifiability", hasGraph(update) && inWords(update.identifiability)],
    ["Rows used", usage?.rows.toLocaleString("en")],
    ["Values", usage && `${usage.missing.toLocaleString("en")} missing, ${usage.repaired.toLocaleString("en")} repaired`],
  ]);
  setText(byId("name"), readable(update.network));
  showStatus(byId("status"), update.status);
  byId("warning").hidden = update.status !== "unreliable";
}

export function showChanges({ updates }) {
  const changes = allChanges(updates).slice(0, MAX_LISTED).map((c) => ({ ...c, key: `${c.update.window.position} ${c.edge}` }));
  const create = ({ edge, update }) => {
    const cells = [element("span"), element("span"), element("span", { class: "note" })];
    return element("li", {}, element("button", { "data-edge": edge, "data-position": update.window.position }, ...cells));
  };
  syncChildren(byId("changes"), changes, create, ({ firstChild: button }, change) => {
    const { kind, before, after, update } = change;
    const detail = `${rounded(before)} → ${rounded(after)} · ${shortTime(update.window.end, secondsOf(updates.at(-1).window.end) - secondsOf(updates[0].window.end))}`;
    setCells(button, [kind, linkName(change, update.directed), detail]);
    setAttributes(button, { title: linkName(change, update.directed) });
    showStatus(button.firstChild, kind);
  });
  byId("no-changes").hidden = changes.length > 0;
  byId("changes-card").hidden = updates.length < 2 && changes.length === 0;
}

export function showComparison({ update }) {
  const { expected, directed } = update;
  byId("comparison-card").hidden = !expected || !hasGraph(update);
  if (!expected) return;
  const items = Object.keys(VERDICTS).flatMap((verdict) => expected[verdict].map((link) => ({ ...link, verdict, key: edgeKey(link, directed) })));
  const create = () => element("li", {}, element("button", {}, element("span"), element("span")));
  syncChildren(byId("comparison"), items.slice(0, MAX_LISTED), create, ({ firstChild: button }, item) => {
    setCells(button, [item.verdict, linkName(item, directed)]);
    setAttributes(button, { title: VERDICTS[item.verdict] });
    showStatus(button.firstChild, item.verdict);
  });
  const counts = Object.keys(VERDICTS).map((verdict) => `${expected[verdict].length} ${verdict}`).join(", ");
  setText(byId("comparison-count"), items.length > 0 ? counts : "The graph has exactly the drawn links.");
}

export function listDiagnostics(list, diagnostics) {
  const items = diagnostics.map((diagnostic, i) => ({ ...diagnostic, key: `${i}` }));
  syncChildren(list, items, () => element("li", {}, element("b"), element("p"), element("p", { class: "note" })), (item, { code, channels, count, message }) => {
    setCells(item, [`${inWords(code)}${count ? `: ${count.toLocaleString("en")} in all` : ""}`, readable(message), readable(channels?.join(", ") ?? "")]);
  });
}

export function showDiagnostics({ update }) {
  listDiagnostics(byId("diagnostics"), update.diagnostics);
  byId("no-diagnostics").hidden = update.diagnostics.length > 0;
}

export function showEdges({ update, links, edge, node }) {
  const rows = links.filter((link) => touches(link, node));
  const create = () => element("tr", {}, ...Array.from({ length: 5 }, () => element("td")));
  const remarkable = ({ key, change, alarm, verdict }) => Boolean(key === edge || change || alarm || verdict);
  const listed = rows.length > MAX_ROWS ? rows.toSorted((a, b) => remarkable(b) - remarkable(a)).slice(0, MAX_ROWS) : rows;
  syncChildren(byId("edges"), listed, create, (row, link) => {
    const { key, source, target, weight, stderr, change, alarm, verdict, gone } = link;
    const remarks = [alarm && `alarm: ${alarm}`, change !== alarm && change, verdict].filter(Boolean);
    setAttributes(row, { class: classes({ [alarm ? "bad" : change ?? verdict]: remarks.length, chosen: key === edge }) });
    setCells(row, [readable(source), readable(target), gone ? "" : `${rounded(weight)} ± ${rounded(stderr)}`, meaning(link, update), remarks.join(", ")]);
  });
  byId("edges-card").classList.toggle("meaningless", !links.some((link) => meaning(link, update)));
  byId("edges-card").hidden = links.length === 0;
  const count = counted(rows.filter((link) => !link.gone).length, "edge");
  setText(byId("edge-count"), `${count}${node ? ` at ${readable(node)}` : ""}${listed.length < rows.length ? `; ${MAX_ROWS} are listed, so choose a node` : ""}`);
}
