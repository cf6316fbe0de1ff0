// The tables of stations and of recent frames.
"use strict";

function newStationRow(station) {
  const row = element("tr");
  const swatch = element("i", "", "swatch");
  swatch.style.background = stationColour(station.id);
  const remove = element("button", "✕");
  remove.ariaLabel = `Remove ${station.name}`;
  remove.onclick = () => sendChange({ remove: station.id });
  row.append(element("td"), ...Array.from({ length: 6 }, () => element("td", "", "number")));
  row.firstChild.append(swatch, element("span", station.name));
  row.lastChild.append(remove);
  return row;
}

// Rows are kept from one state to the next, or a click could miss a button that had been replaced.
const stationRows = new Map();

function fillStations({ stations, settings, facts, chart }) {
  const caption = () => (facts ? "While each was present" : `Mb/s and access delay over the last ${formatSeconds(chart.recentSeconds).join(" ")}`);
  if (!showPanel("stations", stations.length, caption)) return;
  for (const [id, row] of stationRows) {
    if (stations.some((station) => station.id === id)) continue;
    row.remove();
    stationRows.delete(id);
  }
  for (const station of stations) {
    if (!stationRows.has(station.id)) stationRows.set(station.id, $("#stations tbody").appendChild(newStationRow(station)));
    const row = stationRows.get(station.id), figures = facts ? station.overall : station.recent;
    row.className = station.gone ? "gone" : station.packets?.starved ? "bad" : "";
    row.cells[1].textContent = formatNumber(figures.mbps, 2);
    row.cells[2].textContent = figures.delayMs === null ? "–" : formatNumber(figures.delayMs, 1);
    row.cells[3].textContent = station.packets ? formatCount(station.packets.offered) : "–";
    row.cells[4].textContent = formatCount(station.overall.frames);
    row.cells[5].textContent = station.packets ? formatCount(station.packets.dropped) : "–";
    row.querySelector("button").hidden = !settings?.removable.includes(station.id);
  }
}

function newFrameRow(frame) {
  const row = element("tr", "", frame.ok ? "" : "bad");
  const numbers = [formatNumber(frame.seconds, 4), frame.rateMbps, formatNumber(frame.snrDb, 1), frame.bytes];
  row.append(
    ...numbers.map((text) => element("td", text, "number")),
    element("td", frame.type),
    element("td", frame.from, "address"),
    element("td", frame.to, "address"),
    element("td", frame.ssid, "from-air"),
  );
  return row;
}

function fillFrames({ frames, totals }) {
  const caption = () => `${formatCount(totals.goodFrames)} good and ${formatCount(totals.badFrames)} damaged`;
  if (showPanel("frames", frames.length, caption)) $("#frames tbody").replaceChildren(...frames.toReversed().map(newFrameRow));
}
