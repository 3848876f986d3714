import { call, poll } from "./api.js";
import { draw, linearAxis, logAxis, percentAxis, span } from "./chart.js";
import { wireExperiments } from "./experiments.js";
import { count, duration } from "./format.js";
import { refreshRanking } from "./ranking.js";

const byId = (id) => document.getElementById(id);

let samples = [];
let marks = [];
const unmarked = []; // experiments that have ended since the last sample
let previous = null;

async function takeSample() {
  const ended = unmarked.splice(0);
  const stats = await call("GET", "stats").catch(() => null);
  const at = Date.now();
  const sample = { at, ...(stats && rates(previous, { ...stats, at })) };
  // A hidden page takes no samples, and no line should cross that time.
  if (previous && at - previous.at > 5000) samples.push({ at });
  previous = stats && { ...stats, at };
  samples = [...samples, sample].filter((s) => at - s.at <= span);
  marks = [...marks, ...ended.map((label) => ({ at, label }))].filter((m) => at - m.at <= span);

  showStatus(stats);
  showFigures(sample);
  if (stats) showTotals(stats);
  drawCharts();
}

function rates(before, now) {
  if (!before || now.requests < before.requests) return {}; // the shop has restarted
  const rise = (name) => now[name] - before[name];
  const seconds = rise("at") / 1000;
  return {
    requests: rise("requests") / seconds,
    queries: rise("queries") / seconds,
    ratio: (100 * rise("hits")) / (rise("hits") + rise("misses")),
    lag: now.lag_ms,
  };
}

function showStatus(stats) {
  const text = !stats ? "The shop does not answer" : stats.live ? "Feed live" : "Feed behind: every read loads";
  // A screen reader would announce the same text again.
  if (byId("status").textContent !== text) byId("status").textContent = text;
  byId("status").className = stats?.live ? "live" : "failed";
}

function showFigures(sample) {
  const formats = { requests: count, queries: count, ratio: (v) => `${v.toFixed(1)}%`, lag: duration };
  for (const [name, format] of Object.entries(formats)) {
    byId(name).textContent = Number.isFinite(sample[name]) ? format(sample[name]) : "–";
  }
}

function showTotals(stats) {
  byId("setup").textContent = `on ${stats.database}${stats.sidecar ? ", through a sidecar" : ""}${stats.shared_tier ? ", with Redis" : ""}`;
  for (const cell of document.querySelectorAll("[data-stat]")) {
    cell.textContent = cell.dataset.stat === "shared_hits" && !stats.shared_tier ? "not in use" : count(stats[cell.dataset.stat]);
  }
}

function drawCharts() {
  draw(byId("traffic-chart"), { samples, fields: ["requests", "queries"], axisFor: logAxis, marks });
  draw(byId("ratio-chart"), { samples, fields: ["ratio"], axisFor: percentAxis });
  draw(byId("lag-chart"), { samples, fields: ["lag"], axisFor: (largest) => linearAxis(largest, "ms") });
}

wireExperiments((name) => {
  unmarked.push(name);
  refreshRanking();
});
addEventListener("resize", drawCharts);
poll(takeSample);
poll(refreshRanking);
// The visitors leave by themselves soon after the last call. The status shows a failure.
poll(() => byId("visitors").checked && call("POST", "demo/visitors").catch(() => {}));
