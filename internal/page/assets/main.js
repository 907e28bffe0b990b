import { byId } from "./dom.js";
import { latestRun } from "./history.js";
import { LivePage } from "./live.js";
import { NetworkView } from "./network.js";

function showRecording({ updates, alarms, standing, readings, layout, picture }) {
  const view = new NetworkView();
  document.title = `${updates.at(-1).network} · topowatch`;
  view.arrange(layout, picture);
  view.addReadings(readings ?? []);
  view.show({ updates: latestRun(updates), alarms: alarms ?? [], standing: standing ?? [] });
}

if (byId("recording")) showRecording(JSON.parse(byId("recording").textContent));
else new LivePage(new NetworkView()).run();
