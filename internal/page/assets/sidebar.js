import { showStatus } from "./details.js";
import { byId, element, setAttributes, setText, syncChildren } from "./dom.js";
import { counted } from "./format.js";

const FILTER_FROM = 8;

export function showNetworks({ networks, total, alarmed, unreliable }, current) {
  const filter = byId("network-filter");
  filter.hidden = total < FILTER_FROM && !filter.value;
  setText(byId("network-count"), [
    `${networks.length < total ? `${networks.length} of ` : ""}${counted(total, "network")}`,
    alarmed && `${alarmed} with alarms`,
    unreliable && `${unreliable} unreliable`,
  ].filter(Boolean).join(", "));
  syncChildren(byId("networks"), networks.map((n) => ({ ...n, key: n.network })), createEntry, ({ firstChild: link }, network) => {
    const [, pill, note] = link.children;
    setAttributes(link, { "aria-current": network.key === current });
    if (network.standing.length > 0) showStatus(pill, counted(network.standing.length, "alarm"), "bad");
    else showStatus(pill, network.status);
    setText(note, describeNetwork(network));
  });
}

function createEntry({ key }) {
  const parts = [element("b", {}, key), element("span"), element("span", { class: "note" })];
  return element("li", {}, element("a", { href: `#${key}`, title: key }, ...parts));
}

function describeNetwork({ window, nodes, edges, changes, diagnostics }) {
  if (!window) return "no update yet";
  const counts = Object.entries({ change: changes, diagnostic: diagnostics, node: nodes, edge: edges });
  return counts.filter(([, n]) => n > 0).slice(0, 2).map(([noun, n]) => counted(n, noun)).join(", ");
}
