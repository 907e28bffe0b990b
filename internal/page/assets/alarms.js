// The banner of standing alarms, and the timeline of all.

import { setCells, showStatus } from "./details.js";
import { byId, classes, element, setAttributes, setText, shape, syncChildren } from "./dom.js";
import { alarmName, counted, fullTime, readable, secondsOf, shortTime } from "./format.js";
import { alarmKey } from "./history.js";

const MAX_STANDING = 3;

const keyed = (alarms) => alarms.map((alarm) => ({ ...alarm, key: alarmKey(alarm) }));

const createAlarmButton = () => element("li", {}, element("button", {}, element("span"), element("span"), element("span", { class: "note" })));

export function showStanding({ standing }) {
  syncChildren(byId("standing"), keyed(standing.slice(-MAX_STANDING)).reverse(), createAlarmButton, ({ firstChild: button }, alarm) => {
    setCells(button, [alarm.kind, readable(alarm.message), `since ${fullTime(alarm.onset_time)}`]);
    showStatus(button.firstChild, alarm.kind, "bad");
  });
  setText(byId("more-standing"), standing.length > MAX_STANDING ? `${counted(standing.length, "alarm")} stand in all; the timeline marks them.` : "");
  byId("standing-banner").hidden = standing.length === 0;
}

export function showAlarms({ updates, alarms, standing, alarm: chosen }) {
  const stands = new Set(standing.map(alarmKey));
  const items = keyed(alarms);
  const state = ({ key, kind }) => ({ chosen: key === (chosen && alarmKey(chosen)), bad: stands.has(key), ok: kind === "restored" });
  const times = [updates[0].window.start, updates.at(-1).window.end, ...alarms.flatMap((a) => [a.onset_time, a.time])];
  const [first, last] = times.map(secondsOf).reduce(([low, high], time) => [Math.min(low, time), Math.max(high, time)], [Infinity, -Infinity]);
  const x = (time) => `${2 + (96 * (secondsOf(time) - first)) / (last - first || 1)}%`;
  const label = (seconds) => shortTime(new Date(1e3 * seconds).toISOString(), last - first);

  syncChildren(byId("alarm-marks"), items, () => shape("g", {}, shape("title"), shape("line"), shape("circle", { r: 6 })), (mark, alarm) => {
    const [title, delay, dot] = mark.children;
    setAttributes(mark, { class: classes(state(alarm)) });
    setText(title, `${alarm.kind}: ${alarmName(alarm)}, ${fullTime(alarm.time)}`);
    setAttributes(delay, { x1: x(alarm.onset_time), x2: x(alarm.time) });
    setAttributes(dot, { cx: x(alarm.time) });
  });
  setCells(byId("alarm-span"), [label(first), label(last)]);
  syncChildren(byId("alarms"), items.toReversed(), createAlarmButton, ({ firstChild: button }, alarm) => {
    const { chosen, ...tone } = state(alarm);
    setCells(button, [alarm.kind, alarmName(alarm), `${tone.bad ? "stands · " : ""}${label(secondsOf(alarm.time))}`]);
    setAttributes(button, { title: readable(alarm.message), "aria-pressed": chosen });
    showStatus(button.firstChild, alarm.kind, classes(tone));
  });
  byId("alarm-timeline").hidden = alarms.length === 0;
  setText(byId("alarm-count"), alarms.length > 0 ? `${standing.length} of ${alarms.length} standing` : "None has been raised.");
  // The monitor starts once a window has filled, so a file that is one window was not watched.
  byId("alarms-card").hidden = alarms.length === 0 && updates.length === 1 && Boolean(byId("recording"));
}
