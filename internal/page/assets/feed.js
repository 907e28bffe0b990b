// Reads a worker's API.

import { alarmKey, merged, sameUpdate } from "./history.js";

const TIMEOUT_MS = 15_000;
const FEW = 5;
const MANY = 100;
// A wide network gets a shorter history, of about so many nodes and edges in all.
const HISTORY_ITEMS = 60_000;
const MAX_NETWORKS = 200;
const MAX_ALARMS = 500;

// Resolves to nothing for a network that is unknown or misnamed.
async function fetchDocument(route) {
  // The address is relative, for a proxy's prefix, and free of credentials, which fetch refuses.
  const address = new URL(`api/v1/networks${route}`, location.origin + location.pathname);
  const response = await fetch(address, { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(() => {
    throw new Error("the worker does not answer");
  });
  if (response.ok) return response.json();
  if (route.startsWith("/") && (response.status === 404 || response.status === 400)) return undefined;
  const { error } = await response.json().catch(() => ({}));
  throw new Error(error ?? `the server answers with status ${response.status}`);
}

export const fetchNetworks = (filter) => fetchDocument(`?${new URLSearchParams({ filter, limit: MAX_NETWORKS })}`);

// Follows one network.
export class Feed {
  updates = [];
  alarms = [];
  standing = [];
  picture;
  // The nodes that had a position when the layout was settled.
  #arranged;
  #route;

  constructor(network) {
    this.network = network;
    this.#route = `/${encodeURIComponent(network)}`;
  }

  // Fetches what is new, and says whether there was any.
  async advance() {
    const updated = await this.#advanceUpdates();
    return (this.updates.length > 0 && (await this.#advanceAlarms())) || updated;
  }

  async #advanceUpdates() {
    const last = this.updates.at(-1);
    const latest = await fetchDocument(this.#route);
    if (!latest || sameUpdate(latest, last)) return false;
    let fetched = last ? await this.#history(FEW) : [];
    const affordable = Math.min(Math.ceil(HISTORY_ITEMS / (latest.nodes.length + latest.edges.length)), MANY);
    if (!fetched.some((u) => sameUpdate(u, last))) fetched = await this.#history(affordable);
    if (fetched.length === 0) return false;
    this.updates = merged(this.updates, fetched);
    return true;
  }

  async #history(limit) {
    return (await fetchDocument(`${this.#route}/history?limit=${limit}`))?.updates ?? [];
  }

  // Known alarms stay the same objects, since they gather the readings that follow them.
  async #advanceAlarms() {
    const state = ({ alarms, standing }) => String([...alarms.slice(-1), ...standing].map(alarmKey));
    const fetchAlarms = async (limit) => (await fetchDocument(`${this.#route}/alarms?limit=${limit}`)) ?? this;
    if (state(await fetchAlarms(1)) === state(this)) return false;
    const known = new Set(this.alarms.map(alarmKey));
    let fetched = await fetchAlarms(FEW);
    if (fetched.alarms.length === FEW && !known.has(alarmKey(fetched.alarms[0]))) fetched = await fetchAlarms(MANY);
    const newest = fetched.alarms.findLastIndex((alarm) => known.has(alarmKey(alarm)));
    this.alarms = [...this.alarms, ...fetched.alarms.slice(newest + 1)].slice(-MAX_ALARMS);
    this.standing = fetched.standing;
    return true;
  }

  // Readings come from the network's owner. If that is away, the rest of the page still holds.
  async readings(nodes) {
    const traces = nodes.map((node) => fetchDocument(`${this.#route}/readings?${new URLSearchParams({ node })}`).catch(() => {}));
    return (await Promise.all(traces)).filter(Boolean);
  }

  // Gives a layout at each update until one has had edges to go by, and after that on demand or for new positions.
  async layout(demanded) {
    const { nodes, edges } = this.updates.at(-1);
    const located = JSON.stringify(nodes.filter((node) => (node.lat ?? node.x) !== undefined));
    if (this.#arranged === located && !demanded) return undefined;
    const layout = await fetchDocument(`${this.#route}/layout`);
    if (layout?.plan) this.picture ??= (await fetchDocument(`${this.#route}/floor-plan`))?.url;
    const settled = edges.length > 0 || nodes.every((node) => (node.lat ?? node.x) !== undefined);
    this.#arranged = settled ? located : undefined;
    return layout;
  }
}
