import { shortened } from "./format.js";

const LINE_HEIGHT = 13;
const MAX_LABEL = 24;
const TURNS = [0, 1, -1, 2, -2, 3, -3, 4].map((eighths) => (eighths * Math.PI) / 4);

// With fewer pixels between neighbours, labels would bury the graph.
const MIN_UNIT = 38;

const ruler = document.createElement("canvas").getContext("2d");

// Puts each node's label on its open side, or as near to it as there is room.
// Notable nodes choose first. A label without room is marked as crowded.
export function placeLabels(nodes, radius, { width, height, unit }) {
  ruler.font = `12px ${getComputedStyle(document.body).fontFamily}`;
  const taken = nodes.filter((node) => !node.faded).map(({ at }) => ({ x: at.x, y: at.y, width: 2 * radius, height: 2 * radius }));
  const fits = (box) =>
    box.x >= box.width / 2 && box.x <= width - box.width / 2 && box.y >= 0 && box.y <= height &&
    !taken.some((other) => overlap(box, other));
  for (const node of nodes.toSorted((a, b) => a.faded - b.faded || b.notable - a.notable)) {
    const text = shortened(node.id, MAX_LABEL);
    const length = ruler.measureText(text).width;
    const choices = TURNS.map((turn) => labelBox(node.at, node.at.side + turn, radius, length));
    const box = (node.notable || unit >= MIN_UNIT) && choices.find(fits);
    if (box) taken.push(box);
    node.label = { ...(box || choices[0]), text, crowded: !box };
  }
}

function labelBox(at, side, radius, width) {
  const [dx, dy] = [Math.cos(side), Math.sin(side)];
  const lean = Math.abs(dx) < 0.35 ? 0 : Math.sign(dx);
  const rise = Math.abs(dy) < 0.35 && lean !== 0 ? 0 : Math.sign(dy);
  const gap = radius + (lean !== 0 && rise !== 0 ? 0.5 : 4);
  const x = at.x + lean * (gap + width / 2);
  return {
    x,
    y: at.y + rise * (gap + LINE_HEIGHT / 2),
    width,
    height: LINE_HEIGHT,
    anchor: ["end", "middle", "start"][lean + 1],
    anchorX: x - (lean * width) / 2,
  };
}

function overlap(a, b) {
  return 2 * Math.abs(a.x - b.x) < a.width + b.width && 2 * Math.abs(a.y - b.y) < a.height + b.height;
}
