// The masthead and the row of headline figures.
"use strict";

// A network counts as settled after this many rounds with traffic and no collision.
const settledRounds = 3;
// Pipelined ZC takes several rounds to act on a collision, and only then can the next one come.
const settledPipelines = 4;

const calmStatus = ({ seconds, totals }) => [`No collision for ${formatSeconds(seconds - totals.lastCollisionSeconds).join(" ")}`, "good"];

function pipelinedStatus(state) {
  const { pipeline, totals, seconds, stations, packets } = state;
  const unread = pipeline.layouts.filter((layout) => layout.unread).length;
  if (2 * unread > pipeline.layouts.length) return ["Claims unreadable", "bad"];
  if (pipeline.unsynchronised) return [`${pipeline.unsynchronised} synchronising`, "warn"];
  const settledSeconds = (settledPipelines * (pipeline.depth + 1) * pipeline.periodUs) / 1e6;
  if (totals.lastCollisionSeconds && seconds - totals.lastCollisionSeconds < settledSeconds) return ["Colliding", "bad"];
  // A lone packet is under way for some rounds, and says nothing of the link.
  if (packets?.queued > stations.length && stations.every((station) => !station.recent.frames)) return ["Nothing gets through", "warn"];
  if (packets?.starved) return [`${packets.starved} starved`, "bad"];
  return calmStatus(state);
}

function statusOf(state) {
  const { runs, totals, settings, facts, stations, packets } = state;
  if (facts) return ["Report", ""];
  if (settings?.speed === 0) return ["Paused", ""];
  if (state.pipeline) return pipelinedStatus(state);
  if (stations.length < 2) return ["Live", "good"];
  const unanswered = runs.slice(-settledRounds).some((run) => run.kinds.includes("U"));
  if (unanswered && stations.every((station) => !station.recent.frames)) return ["Nothing gets through", "warn"];
  if (packets?.starved) return [`${packets.starved} starved`, "bad"];
  const since = runs.slice(runs.findLastIndex((run) => run.kinds.includes("C")) + 1);
  const calmRounds = since.reduce((sum, run) => sum + run.count, 0);
  if (totals.collidedSlots && calmRounds <= settledRounds) return ["Colliding", "bad"];
  return calmStatus(state);
}

function jainFairness(shares) {
  const sum = shares.reduce((total, share) => total + share, 0);
  return sum ** 2 / (shares.length * shares.reduce((total, share) => total + share ** 2, 0));
}

function liveFacts({ seconds, stations, totals, noiseFloorDbfs, margin, pipeline, packets }) {
  const facts = [];
  const add = (label, value, unit = "", tone = "") => facts.push({ label, value, unit, tone });
  add("Stream time", ...formatSeconds(seconds));
  if (stations.length) {
    // A station that has just joined, or has never had a packet, has not been denied its share.
    const contenders = stations.filter((station) => !station.gone && !station.new && station.packets?.offered !== 0);
    const shares = contenders.map((station) => station.recent.mbps);
    add("Goodput", formatNumber(stations.reduce((sum, station) => sum + station.recent.mbps, 0), 2), "Mb/s");
    if (shares.length > 1) add("Fairness", shares.some(Boolean) ? formatNumber(jainFairness(shares), 3) : "–", `among ${shares.length}`);
  } else if (totals.goodFrames + totals.badFrames) {
    add("Good frames", formatCount(totals.goodFrames));
  }
  if (pipeline) {
    // Only a simulation counts packets, and only it knows what overlapped on the air.
    if (packets) add("Collisions", formatCount(totals.overlaps), "on the air");
  } else if (totals.collidedSlots || stations.length > 1) {
    add("Collisions", formatCount(totals.collidedSlots), "in all");
  } else {
    add("Acked slots", formatCount(totals.ackedSlots));
    add("Slots with no ACK", formatCount(totals.unackedSlots));
  }
  if (noiseFloorDbfs !== null) add("Noise floor", formatNumber(noiseFloorDbfs, 1), "dBFS");
  if (margin < 0) add("Host too slow", formatNumber(100 / (1 - margin), 0), "% of the pace", "warn");
  else add("Real-time margin", margin === null ? "–" : formatNumber(100 * margin, 0), "%");
  return facts;
}

function packetFacts({ packets }) {
  if (!packets) return [];
  const { offered, delivered, dropped, queued, starved } = packets;
  const percent = Math.min(Math.max((100 * dropped) / offered, 0.1), dropped < offered ? 99.9 : 100);
  return [
    { label: "Offered", value: formatCount(offered), unit: "packets" },
    { label: "Delivered", value: formatCount(delivered), unit: "" },
    { label: "Dropped", value: formatCount(dropped), unit: dropped ? `${formatNumber(percent, 1)}%` : "", tone: dropped ? "warn" : "" },
    { label: "Still queued", value: formatCount(queued), unit: "" },
    { label: "Starved", value: formatCount(starved), unit: starved === 1 ? "sender" : "senders", tone: starved ? "warn" : "" },
  ];
}

function claimFacts({ pipeline, totals }) {
  if (!pipeline) return [];
  const { fields, unreadFields } = pipeline;
  return [
    { label: "Collided claims", value: formatCount(totals.collidedSlots), unit: "in all" },
    { label: "Fields not read", value: formatCount(unreadFields), unit: `of ${formatCount(fields)}`, tone: 20 * unreadFields > fields ? "warn" : "" },
  ];
}

function newTile({ label, value, unit, tone }) {
  const tile = element("div", "", tone), figure = element("dd", value);
  figure.append(element("small", unit));
  tile.append(element("dt", label), figure);
  return tile;
}

function showStatus(text, tone) {
  Object.assign($("#status"), { textContent: text, className: tone });
}

function fillSummary(state) {
  document.title = `zcradio: ${state.title}`;
  $("#title").textContent = state.title;
  showStatus(...statusOf(state));
  $("#summary").replaceChildren(...(state.facts ?? liveFacts(state)).map(newTile));
  $("#packets").replaceChildren(...[...packetFacts(state), ...claimFacts(state)].map(newTile));
  $("#warnings").replaceChildren(...(state.warnings ?? []).map((text) => element("li", text)));
}
