// The masthead and the row of headline figures.
"use strict";

// A network counts as settled after this many rounds with traffic and no collision.
const settledRounds = 3;

function statusOf({ runs, totals, seconds, settings, facts, stations, packets }) {
  if (facts) return ["Report", ""];
  if (settings?.speed === 0) return ["Paused", ""];
  if (stations.length < 2) return ["Live", "good"];
  const unanswered = runs.slice(-settledRounds).some((run) => run.kinds.includes("U"));
  if (unanswered && stations.every((station) => !station.recent.frames)) return ["Nothing gets through", "warn"];
  if (packets?.starved) return [`${packets.starved} starved`, "bad"];
  const since = runs.slice(runs.findLastIndex((run) => run.kinds.includes("C")) + 1);
  const calmRounds = since.reduce((sum, run) => sum + run.count, 0);
  if (totals.collidedSlots && calmRounds <= settledRounds) return ["Colliding", "bad"];
  return [`No collision for ${formatSeconds(seconds - totals.lastCollisionSeconds).join(" ")}`, "good"];
}

function jainFairness(shares) {
  const sum = shares.reduce((total, share) => total + share, 0);
  return sum ** 2 / (shares.length * shares.reduce((total, share) => total + share ** 2, 0));
}

function liveFacts({ seconds, stations, totals, noiseFloorDbfs, margin }) {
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
  if (totals.collidedSlots || stations.length > 1) {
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
  $("#packets").replaceChildren(...packetFacts(state).map(newTile));
  $("#warnings").replaceChildren(...(state.warnings ?? []).map((text) => element("li", text)));
}
