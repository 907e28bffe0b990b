// The view of one network: what the user has chosen, and the drawing of it all.

import { showAlarms, showStanding } from "./alarms.js";
import { Camera } from "./camera.js";
import { showChanges, showComparison, showDiagnostics, showEdges, showHeading } from "./details.js";
import { byId, setAttributes, setText, syncOptions } from "./dom.js";
import { counted, fullTime, shortened } from "./format.js";
import { drawGraph } from "./graph.js";
import { alarmKey, hasGraph, markedLinks, notableEdge } from "./history.js";
import { noteSequel, showReadings, wantedReadings } from "./readings.js";
import { placeNewcomers } from "./spots.js";
import { showConvergence, showWeight } from "./trends.js";

const CARDS = [showHeading, showStanding, showAlarms, showReadings, showChanges, showComparison, showDiagnostics, showEdges, showWeight, showConvergence];

export class NetworkView {
  // Called when the user's choice may need readings that are not at hand.
  onChoice = () => {};
  #story = { updates: [] };
  #readings = new Map();
  #layout = {};
  #spots = new Map();
  // Without a position the view follows the latest update, and without an edge or an alarm the notable one.
  #chosen = {};
  #scene;
  #camera = new Camera(byId("graph"), () => this.#scene && drawGraph(this.#scene, this.#camera));

  constructor() {
    const on = (id, type, handle) => byId(id).addEventListener(type, ({ target }) => handle(target));
    const keyOf = (target) => target.closest("[data-key]")?.dataset.key;
    on("zoom-in", "click", () => this.#camera.zoomBy(1.5));
    on("zoom-out", "click", () => this.#camera.zoomBy(1 / 1.5));
    on("links", "click", (link) => this.#choose({ edge: keyOf(link) }));
    on("edges", "click", (cell) => this.#chooseRow(keyOf(cell)));
    on("nodes", "click", (node) => this.#chooseNode(keyOf(node) === this.#chosen.node ? "" : keyOf(node)));
    on("comparison", "click", (entry) => this.#chooseRow(keyOf(entry)));
    for (const id of ["standing", "alarms", "alarm-marks"]) on(id, "click", (entry) => this.#chooseAlarm(keyOf(entry)));
    on("node-choice", "change", ({ value }) => this.#choose({ node: value }));
    on("edge-choice", "change", ({ value }) => this.#choose({ edge: value }));
    on("moment", "input", ({ value }) => this.#choose({ position: this.#positionAt(Number(value)) }));
    on("follow", "click", () => this.#choose({ position: undefined, alarm: undefined }));
    on("changes", "click", (target) => this.#chooseChange(target.closest("button")));
    addEventListener("keydown", ({ key }) => key === "Escape" && this.#choose({ node: "" }));
    new ResizeObserver(() => this.#draw()).observe(byId("canvas"));
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#draw());
  }

  clear() {
    this.#story = { updates: [] };
    this.#readings.clear();
    this.#chosen = {};
    this.#scene = undefined;
    this.arrange({ nodes: {} });
    byId("network").hidden = true;
  }

  // Takes a layout from the server, and the floor plan as a data URL. It applies from the next call of show.
  arrange(layout, picture) {
    this.#layout = layout;
    this.#spots = new Map(Object.entries(layout.nodes));
    this.#camera.reset();
    this.#camera.frame(this.#spots, layout);
    if (picture) setAttributes(byId("plan"), { href: picture });
    byId("arrange").hidden = Boolean(layout.surveyed || byId("recording"));
  }

  // A standing alarm may be older than all that are listed.
  show({ updates, alarms, standing }) {
    const listed = new Set(alarms.map(alarmKey));
    this.#story = { updates, standing, alarms: [...standing.filter((alarm) => !listed.has(alarmKey(alarm))), ...alarms] };
    byId("network").hidden = false;
    this.#draw();
  }

  get wantedReadings() {
    return this.#scene ? wantedReadings(this.#scene) : [];
  }

  addReadings(traces) {
    const wanted = this.#scene?.node ? [] : this.wantedReadings;
    for (const trace of traces) {
      this.#readings.set(trace.node, trace);
      if (wanted.includes(trace.node)) noteSequel(this.#scene.alarm, trace);
    }
    if (this.#scene && traces.length > 0) showReadings(this.#scene);
  }

  #choose(choice) {
    Object.assign(this.#chosen, choice);
    this.#draw();
    this.onChoice();
  }

  #chooseNode(node) {
    this.#choose({ node });
    if (node) byId("readings-card").scrollIntoView({ block: "nearest" });
  }

  // The graph goes back to the first update that followed the alarm, unless that is the latest.
  #chooseAlarm(key) {
    const { updates, alarms } = this.#story;
    const alarm = alarms.find((a) => alarmKey(a) === key);
    if (!alarm) return;
    const next = updates.findIndex(({ window }) => window.run === alarm.run && window.position >= alarm.position);
    this.#choose({ alarm: key, node: "", edge: undefined, position: next < 0 ? undefined : this.#positionAt(next) });
    byId("readings-card").scrollIntoView({ block: "nearest" });
  }

  #chooseRow(edge) {
    if (!edge) return;
    this.#choose({ edge });
    byId("weight-card").scrollIntoView({ block: "nearest" });
  }

  #chooseChange(button) {
    if (button) this.#choose({ edge: button.dataset.edge, position: Number(button.dataset.position) });
  }

  #positionAt(index) {
    const { updates } = this.#story;
    return index < updates.length - 1 ? updates[index].window.position : undefined;
  }

  #draw() {
    const { updates, alarms, standing } = this.#story;
    if (updates.length === 0) return;
    const pinned = updates.findIndex((u) => u.window.position >= this.#chosen.position);
    const at = pinned < 0 ? updates.length - 1 : pinned;
    const update = updates[at];
    this.#place(update);
    const node = update.nodes.some(({ id }) => id === this.#chosen.node) ? this.#chosen.node : "";
    const find = (key) => alarms.find((a) => alarmKey(a) === key);
    const picked = find(this.#chosen.alarm);
    const alarm = picked ?? (standing.length > 0 ? find(alarmKey(standing.at(-1))) : alarms.findLast(({ kind }) => kind !== "restored"));
    const marked = [...(pinned < 0 ? standing : update.standing ?? []), ...(picked && picked.kind !== "restored" ? [picked] : [])];
    const edge = this.#chosen.edge ?? notableEdge(updates, picked ?? standing.at(-1));
    const links = markedLinks(updates, at, marked);
    this.#scene = { ...this.#story, update, node, edge, alarm, marked, links, readings: this.#readings, layout: this.#layout, spots: this.#spots };
    showControls(this.#scene, at, pinned < 0 && !picked);
    for (const show of CARDS) show(this.#scene);
    drawGraph(this.#scene, this.#camera);
  }

  // Only a newcomer that would be out of sight makes the others shift.
  #place(update) {
    const before = this.#spots.size;
    placeNewcomers(this.#spots, update);
    if (this.#spots.size > before && !this.#camera.frames(this.#spots)) this.#camera.frame(this.#spots, this.#layout);
  }
}

function showControls({ updates, update, node }, at, following) {
  const nodes = update.nodes.map(({ id }) => ({ key: id, text: shortened(id, 40) }));
  syncOptions(byId("node-choice"), [{ key: "", text: "All nodes" }, ...nodes.filter(({ key }) => key)], node);
  byId("timeline").hidden = updates.length < 2;
  setAttributes(byId("moment"), { max: updates.length - 1, "aria-valuetext": fullTime(update.window.end) });
  byId("moment").value = at;
  setText(byId("moment-label"), `row ${update.window.position.toLocaleString("en")}`);
  setAttributes(byId("follow"), { "aria-disabled": following });
  setText(byId("graph-note"), explainNoEdges(update));
  byId("graph-note").hidden = update.edges.length > 0;
}

function explainNoEdges(update) {
  if (update.status === "warming_up") return `Warming up: ${counted(update.window.position, "row")} so far. The graph appears once the window has filled.`;
  return hasGraph(update) ? "The data support no edge." : "No graph could be estimated. The diagnostics say why.";
}
