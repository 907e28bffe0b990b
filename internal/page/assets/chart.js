// Charts over time, drawn by uPlot. Its legend sets names as text.

import { element } from "./dom.js";
import { fullTime, reading, rounded, tickTime } from "./format.js";

const AXIS_FONT = "11px Inter, system-ui, sans-serif";

// Draws lines of { label, points, tone, dashed, dotted, format }, where a point
// is [seconds, value] and a null value a gap. A band is two such lists of
// points, and marks are { time, tone }, drawn as upright lines. A tone names a colour of the style sheet.
export function drawChart(box, { lines, band = [], marks = [], height = 130, fromZero = false, whole = false, group }) {
  const tables = [...lines.map((line) => line.points), ...band];
  if (!tables.some((points) => points.some(([, value]) => value !== null))) {
    box.chart?.plot.destroy();
    box.chart = undefined;
    box.replaceChildren(element("p", { class: "note" }, "Nothing to chart."));
    return;
  }
  const data = uPlot.join(tables.map((points) => [points.map(([time]) => time), points.map(([, value]) => value)]));
  const look = JSON.stringify([lines.map(({ label, tone }) => [label, colourOf(tone)]), band.length, box.clientWidth]);
  if (box.chart?.look !== look) {
    box.chart?.plot.destroy();
    box.replaceChildren();
    const chart = { look, marks };
    chart.plot = new uPlot(chartOptions(chart, { lines, band, width: box.clientWidth, height, fromZero, whole, group }), data, box);
    box.chart = chart;
    return;
  }
  const { plot } = box.chart;
  // A stretch that the user has zoomed in on stays in view.
  const zoomed = plot.scales.x.min > plot.data[0][0] || plot.scales.x.max < plot.data[0].at(-1);
  const stays = zoomed && plot.scales.x.max > data[0][0] && plot.scales.x.min < data[0].at(-1);
  box.chart.marks = marks;
  plot.setData(data, !stays);
  if (stays) plot.redraw();
}

export function dropChart(box) {
  box.chart?.plot.destroy();
}

// A canvas cannot read the style sheet's colours by itself.
function colourOf(tone = "accent") {
  const probe = document.body.appendChild(element("i"));
  probe.style.color = `var(--${tone})`;
  const { color } = getComputedStyle(probe);
  probe.remove();
  return color;
}

function chartOptions(chart, { lines, band, width, height, fromZero, whole, group }) {
  const axis = { stroke: colourOf("muted"), font: AXIS_FONT, grid: { stroke: colourOf("line"), width: 1 }, ticks: { show: false }, gap: 3 };
  const outline = { class: "outline", width: 0, points: { show: false } };
  const veil = colourOf("accent").replace(/rgb\((.*)\)/, "rgba($1, 0.2)");
  return {
    width,
    height,
    padding: [8, 28, 0, 0],
    tzDate: (seconds) => uPlot.tzDate(new Date(1e3 * seconds), "UTC"),
    cursor: { y: false, sync: group && { key: group } },
    scales: {
      x: { range: (_, low, high) => (low < high ? [low, high] : [low - 1, high + 1]) },
      y: fromZero ? { range: (_, low, high) => [Math.min(low, 0), high > 0 ? 1.1 * high : 1] } : {},
    },
    // The charts of an alarm have one width of axis, so that their times line up.
    axes: [
      { ...axis, size: 22, gap: 6, space: 85, values: (_, ticks, __, ___, step) => ticks.map((tick) => tickTime(tick, step)) },
      { ...axis, size: group === "alarm" ? 56 : axisWidth, space: 24, incrs: whole ? [1, 2, 5, 10, 20, 50, 100, 200, 500, 1e3, 1e4, 1e5] : undefined, values: (_, ticks) => ticks.map(reading) },
    ],
    series: [
      { class: "time", label: "", value: (_, seconds) => (seconds === null ? "" : fullTime(new Date(1e3 * seconds).toISOString())) },
      ...lines.map(lineOptions),
      ...band.map(() => ({ ...outline })),
    ],
    bands: band.length > 0 ? [{ series: [lines.length + 2, lines.length + 1], fill: veil }] : [],
    hooks: { draw: [(plot) => drawMarks(plot, chart.marks)] },
  };
}

// Readings such as 101325 need more room than a count does.
const axisWidth = (_, labels) => 12 + 7 * Math.max(3, ...(labels ?? []).map((label) => label?.length ?? 0));

function lineOptions({ label, tone, dashed, dotted, format = rounded }) {
  const stroke = colourOf(tone);
  // A value between two gaps makes no line, so it gets a dot.
  const lone = (plot, series) => {
    const known = [...plot.data[series].entries()].filter(([, value]) => value !== undefined);
    return known.filter(([, value], i) => value !== null && (known[i - 1]?.[1] ?? null) === null && (known[i + 1]?.[1] ?? null) === null).map(([at]) => at);
  };
  return {
    label,
    stroke,
    width: 1.5,
    dash: dashed ? [5 * devicePixelRatio, 3 * devicePixelRatio] : undefined,
    value: (_, value) => (value === null || value === undefined ? "" : format(value)),
    ...(dotted ? { paths: () => null, points: { show: true, size: 7 } } : { points: { show: false, filter: lone, size: 5, fill: stroke } }),
  };
}

function drawMarks(plot, marks) {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.lineWidth = 1.5 * devicePixelRatio;
  for (const { time, tone, dashed } of marks) {
    const x = plot.valToPos(time, "x", true);
    if (x < bbox.left - 1 || x > bbox.left + bbox.width + 1) continue;
    ctx.strokeStyle = colourOf(tone);
    ctx.setLineDash(dashed ? [4 * devicePixelRatio, 3 * devicePixelRatio] : []);
    ctx.stroke(new Path2D(`M${x},${bbox.top} v${bbox.height}`));
  }
  ctx.restore();
}
