// Maps the layout to pixels, and lets the user zoom and pan.

const MAX_ZOOM = 60;
const MAX_UNIT = 150;
const MAX_STRETCH = 1.5;
const PAN_KEYS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOM_KEYS = { "+": 1.4, "=": 1.4, "-": 1 / 1.4 };

export class Camera {
  #zoom = 1;
  #pan = { x: 0, y: 0 };
  #frame;
  #svg;
  #moved;

  constructor(svg, moved) {
    this.#svg = svg;
    this.#moved = moved;
    svg.addEventListener("pointermove", (event) => event.buttons === 1 && this.#panBy(event.movementX, event.movementY));
    svg.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    svg.addEventListener("keydown", (event) => this.#key(event));
  }

  // The frame is fixed here rather than at each drawing, so that a new node shifts no other.
  frame(spots, { surveyed, plan }) {
    const corners = plan ? [plan, { x: plan.x + plan.width, y: plan.y + plan.height }] : [];
    const range = (axis) => {
      const values = [...spots.values(), ...corners].map((spot) => spot[axis]);
      const [low, high] = [Math.min(...values), Math.max(...values)];
      return { middle: (low + high) / 2, size: high - low };
    };
    this.#frame = { x: range("x"), y: range("y"), surveyed, plan };
  }

  // Whether every spot is in sight when the view is not zoomed.
  frames(spots) {
    const { width, height, scale } = this.view();
    const within = (spot, axis, size) => (Math.abs(spot[axis] - this.#frame[axis].middle) * scale[axis]) / this.#zoom < size / 2 - 10;
    return [...spots.values()].every((spot) => within(spot, "x", width) && within(spot, "y", height));
  }

  reset() {
    this.#zoom = 1;
    this.#pan = { x: 0, y: 0 };
  }

  get zoomed() {
    return this.#zoom > 1;
  }

  view() {
    const { clientWidth: width, clientHeight: height } = this.#svg;
    const { x, y, surveyed, plan } = this.#frame;
    // Labels need a margin, which a floor plan has within itself.
    const margin = plan ? { x: 24, y: 24 } : { x: Math.min(150, width / 4), y: 70 };
    const room = { x: Math.max(width - margin.x, 1) / x.size, y: Math.max(height - margin.y, 1) / y.size };
    const fit = (along, across) => this.#zoom * Math.min(along, (surveyed ? 1 : MAX_STRETCH) * across, plan ? Infinity : MAX_UNIT);
    const scale = { x: fit(room.x, room.y), y: fit(room.y, room.x) };
    const project = (spot) => ({
      x: width / 2 + this.#pan.x + (spot.x - x.middle) * scale.x,
      y: height / 2 + this.#pan.y + (spot.y - y.middle) * scale.y,
      side: spot.side,
    });
    return { width, height, scale, unit: Math.sqrt(scale.x * scale.y), project };
  }

  // The point about, in pixels from the centre, stays where it is.
  zoomBy(factor, about = { x: 0, y: 0 }) {
    const ratio = Math.min(Math.max(this.#zoom * factor, 1), MAX_ZOOM) / this.#zoom;
    this.#zoom *= ratio;
    this.#panBy((this.#pan.x - about.x) * (ratio - 1), (this.#pan.y - about.y) * (ratio - 1));
  }

  #panBy(dx, dy) {
    const within = (value, size) => {
      const limit = ((this.#zoom - 1) * size) / 2;
      return Math.min(Math.max(value, -limit), limit);
    };
    this.#pan = { x: within(this.#pan.x + dx, this.#svg.clientWidth), y: within(this.#pan.y + dy, this.#svg.clientHeight) };
    this.#moved();
  }

  // A plain wheel scrolls the page. A pinch on a trackpad arrives with ctrlKey set.
  #wheel(event) {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const box = this.#svg.getBoundingClientRect();
    const about = { x: event.clientX - box.x - box.width / 2, y: event.clientY - box.y - box.height / 2 };
    this.zoomBy(Math.exp(-Math.min(Math.max(event.deltaY, -30), 30) / 100), about);
  }

  #key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in ZOOM_KEYS) this.zoomBy(ZOOM_KEYS[event.key]);
    else if (event.key in PAN_KEYS && this.zoomed) this.#panBy(...PAN_KEYS[event.key].map((sign) => 60 * sign));
    else return;
    event.preventDefault();
  }
}
