// The spectrum, and below it the waterfall with the newest row on top.
"use strict";

const waterfallStops = [[10, 14, 23], [30, 41, 110], [24, 120, 190], [52, 211, 170], [250, 232, 120], [255, 255, 245]];

function waterfallColour(share) {
  const position = Math.min(Math.max(share, 0), 0.9999) * (waterfallStops.length - 1);
  const below = waterfallStops[Math.floor(position)], above = waterfallStops[Math.floor(position) + 1];
  return below.map((channel, i) => channel + (above[i] - channel) * (position % 1));
}

// spectrumRange ignores the few lowest levels, which are nulls and not the floor.
function spectrumRange(rows) {
  const levels = Float32Array.from(rows.flat()).sort();
  const high = Math.ceil((levels.at(-1) + 1) / 10) * 10;
  const low = Math.floor(levels[Math.floor(levels.length / 100)] / 10) * 10;
  return [Math.min(Math.max(low, high - 80), high - 30), high];
}

function drawWaterfall(pen, rows, rowCount, [low, high], box) {
  const image = new ImageData(rows[0].length, rowCount);
  rows.toReversed().flat().forEach((level, i) => image.data.set([...waterfallColour((level - low) / (high - low)), 255], 4 * i));
  const picture = new OffscreenCanvas(image.width, image.height);
  picture.getContext("2d").putImageData(image, 0, 0);
  pen.fillStyle = `rgb(${waterfallStops[0]})`;
  pen.fillRect(box.left, box.top, box.right - box.left, box.bottom - box.top);
  pen.drawImage(picture, box.left, box.top, box.right - box.left, box.bottom - box.top);
}

function drawSpectrum({ spectrum }) {
  if (!showPanel("spectrum", spectrum, () => `dBFS a bin, and the last ${formatSeconds(spectrum.waterfallSeconds).join(" ")}`)) return;
  const { pen, width, height } = clearCanvas("spectrum");
  const rows = spectrum.waterfall.map((row) => Array.from(atob(row), (byte) => -byte.charCodeAt(0) / 2));
  const range = spectrumRange(rows), edge = spectrum.spanMhz / 2;
  const plot = new Plot(pen, { left: 30, right: width, top: 6, bottom: Math.round(height * 0.44) }, [-edge, edge], range);
  plot.yAxis(ticks(...range, 4));
  plot.xAxis("MHz", height - 10);
  plot.glow(spectrum.levelDbfs.map((level, bin, all) => [(bin / all.length) * spectrum.spanMhz - edge, level]), theme.good);
  drawWaterfall(pen, rows, spectrum.waterfallRows, range, { left: plot.left, right: width, top: plot.bottom + 8, bottom: height - 22 });
}
