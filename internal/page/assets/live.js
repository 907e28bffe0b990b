// The page at a worker's root. The address's fragment names the network.

import { byId, setAttributes, setText } from "./dom.js";
import { Feed, fetchNetworks } from "./feed.js";
import { showNetworks } from "./sidebar.js";

const POLL_MS = 1000;

export class LivePage {
  #view;
  #feed;
  #layoutDemanded = false;
  #undrawn = false;
  #hurried = false;
  #awaitingReadings = false;
  #wake = () => {};

  constructor(view) {
    this.#view = view;
    byId("sidebar").hidden = false;
    byId("network-filter").addEventListener("input", () => this.#hurry());
    view.onChoice = () => this.#fetchReadings();
    byId("arrange").addEventListener("click", () => {
      this.#layoutDemanded = true;
      this.#hurry();
    });
    addEventListener("hashchange", () => this.#hurry());
    document.addEventListener("visibilitychange", () => this.#hurry());
  }

  // One loop makes the requests, so that no answer can overtake another.
  async run() {
    for (;;) {
      this.#hurried = false;
      if (!document.hidden) await this.#poll().then(() => showConnection(), showConnection);
      if (this.#hurried) continue;
      await new Promise((resolve) => {
        this.#wake = resolve;
        setTimeout(resolve, POLL_MS);
      });
    }
  }

  #hurry() {
    this.#hurried = true;
    this.#wake();
  }

  async #poll() {
    const overview = await fetchNetworks(byId("network-filter").value.trim());
    const network = location.hash.slice(1) || this.#feed?.network || overview.networks[0]?.network;
    showNetworks(overview, network);
    if (network) await this.#follow(network);
    byId("welcome").hidden = this.#feed?.updates.length > 0;
    setText(byId("welcome-title"), network ? `No update for “${network}” yet` : "No networks yet");
    const listed = overview.networks.some((entry) => entry.network === network);
    byId("welcome-waiting").hidden = !listed;
    for (const advice of document.querySelectorAll(".how-to-send")) advice.hidden = listed;
  }

  async #follow(network) {
    if (network !== this.#feed?.network) {
      this.#feed = new Feed(network);
      this.#undrawn = this.#layoutDemanded = false;
      this.#view.clear();
      document.title = `${network} · topowatch`;
    }
    if (await this.#feed.advance()) this.#undrawn = true;
    if (this.#undrawn || this.#layoutDemanded) await this.#draw();
    this.#fetchReadings();
  }

  // Readings may have to wait for an estimate, and alarms must not wait with them.
  async #fetchReadings() {
    if (this.#awaitingReadings) return;
    const [feed, wanted] = [this.#feed, this.#view.wantedReadings];
    this.#awaitingReadings = true;
    const traces = (await feed?.readings(wanted)) ?? [];
    this.#awaitingReadings = false;
    if (feed === this.#feed) this.#view.addReadings(traces);
  }

  async #draw() {
    const layout = await this.#feed.layout(this.#layoutDemanded);
    if (layout) this.#view.arrange(layout, this.#feed.picture);
    this.#undrawn = this.#layoutDemanded = false;
    byId("welcome").hidden = true;
    this.#view.show(this.#feed);
  }
}

function showConnection(error) {
  setAttributes(byId("connection"), { class: `status ${error ? "bad" : "ok"}` });
  setText(byId("connection"), error ? "offline" : "live");
  setText(byId("outage"), error ? `Out of date: ${error.message}. The page keeps trying.` : "");
  byId("outage").hidden = !error;
  document.body.classList.toggle("stale", Boolean(error));
}
