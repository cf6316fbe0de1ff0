// Pipelined ZC's turns: a row for each of the latest rounds, against the time within it.
"use strict";

const turnRows = 12;

function drawInterval(plot, fromUs, toUs, row, colour, text, textColour) {
  const { pen } = plot, pitch = (plot.bottom - plot.top) / turnRows;
  const left = plot.x(fromUs / 1000), width = Math.max(plot.x(toUs / 1000) - left - 1, 1), top = plot.top + row * pitch;
  pen.beginPath();
  pen.roundRect(left, top, width, pitch - 2, 2.5);
  pen.fillStyle = colour;
  pen.fill();
  if (pen.measureText(text).width + 4 < width) label(pen, text, left + width / 2, top + pitch / 2 - 0.5, "center", textColour);
}

function drawLayout(plot, { unread, turns }, row, { pipeline, stations }) {
  const { periodUs, fieldUs } = pipeline;
  drawInterval(plot, fieldUs, periodUs, row, theme.idle, unread ? "no turns: its claim field was not read" : "", theme.warn);
  drawInterval(plot, 0, fieldUs, row, theme.field, "");
  if (turns.length) drawInterval(plot, fieldUs, Math.min(...turns.map((turn) => turn.startUs)), row, theme.replies, "");
  for (const { slot, owner, startUs, lengthUs } of turns) {
    const known = owner >= 0, name = known ? stationName(stations, owner) : `slot ${slot}`;
    drawInterval(plot, startUs, startUs + lengthUs, row, stationColour(known ? owner : undefined), name, theme.panel);
  }
}

function drawTurns(state) {
  const { pipeline } = state;
  const caption = () => `Granted by the claims of ${pipeline.depth} round${pipeline.depth > 1 ? "s" : ""} before, used or not`;
  if (!showPanel("turns", pipeline?.layouts.length, caption)) return;
  const { pen, width, height } = clearCanvas("turns");
  const names = pipeline.layouts.map(({ field }, row) => `${row ? "" : "round "}${formatCount(field + pipeline.depth)}`);
  const left = pen.measureText(names[0]).width + 14;
  const plot = new Plot(pen, { left, right: width, top: 0, bottom: height - 20 }, [0, pipeline.periodUs / 1000], [0, turnRows]);
  plot.xAxis("ms", height - 9);
  pipeline.layouts.forEach((layout, row) => {
    label(pen, names[row], left - 8, plot.y(turnRows - row - 0.5) - 0.5, "right");
    drawLayout(plot, layout, row, state);
  });
}
