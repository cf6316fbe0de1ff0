// Power against time around one virtual slot, with what the slot counter made of it.
"use strict";

const deafDbfs = 99;
const markStyles = {
  ".": { name: "idle", colour: theme.muted },
  A: { name: "acked", colour: theme.good },
  U: { name: "no ACK", colour: theme.bad },
};

function powerRange(state) {
  const heard = state.trace.powerDbfs.filter((level) => level !== deafDbfs);
  const known = [...heard, state.noiseFloorDbfs, state.thresholdDbfs].filter((level) => level !== null);
  if (!known.length) return [-60, 0];
  const high = Math.ceil((Math.max(...known) + 2) / 5) * 5;
  const low = Math.floor(((state.noiseFloorDbfs ?? Math.min(...known)) - 5) / 5) * 5;
  return [low, Math.max(high, low + 25)];
}

// stretchesOf cuts a trace where the radio began or ceased to send.
function stretchesOf(trace, unit) {
  const stretches = [];
  trace.powerDbfs.forEach((level, bin) => {
    const deaf = level === deafDbfs;
    if (stretches.at(-1)?.deaf !== deaf) stretches.push({ deaf, points: [] });
    stretches.at(-1).points.push([((bin + 0.5) * trace.binUs) / unit, level]);
  });
  return stretches;
}

function drawSpan(plot, from, to, top, height, colour, text) {
  const { pen } = plot;
  const left = Math.max(plot.x(from), plot.left), right = Math.min(plot.x(to), plot.right);
  pen.fillStyle = `${colour}2b`;
  pen.fillRect(left, top, right - left, height);
  if (pen.measureText(text).width + 6 < right - left) label(pen, text, (left + right) / 2, top + height / 2, "center", colour);
}

function drawMark(plot, mark, unit) {
  const { name, colour } = markStyles[mark.kind];
  const from = mark.startUs / unit, length = mark.durationUs / unit;
  drawSpan(plot, from, from + length, 0, 16, colour, mark.kind === "." ? `${formatCount(mark.count)} ${name}` : name);
  if (mark.kind !== ".") return;
  const each = length / mark.count;
  plot.pen.fillStyle = theme.text;
  for (let tick = Math.max(0, Math.ceil(-from / each)); tick <= mark.count && from + tick * each <= plot.xRange[1]; tick++) {
    plot.pen.fillRect(Math.round(plot.x(from + tick * each)), plot.bottom - 7, 1, 7);
  }
}

function drawThreshold(plot, level) {
  plot.pen.setLineDash([5, 4]);
  plot.line(plot.xRange.map((x) => [x, level]), theme.warn, 1);
  plot.pen.setLineDash([]);
  label(plot.pen, "threshold", (plot.left + plot.right) / 2, plot.y(level) - 8, "center", theme.warn);
}

function drawPower(state) {
  const { trace } = state;
  if (!showPanel("power", trace, () => `dBFS at ${trace.startSeconds.toFixed(3)} s; ticks are idle mini-slots`)) return;
  const { pen, width, height } = clearCanvas("power");
  const spanUs = trace.powerDbfs.length * trace.binUs;
  const [unit, unitName] = spanUs > 5000 ? [1000, "ms"] : [1, "µs"];
  const plot = new Plot(pen, { left: 30, right: width, top: 24, bottom: height - 22 }, [0, spanUs / unit], powerRange(state));
  plot.yAxis();
  plot.xAxis(unitName);
  for (const { deaf, points } of stretchesOf(trace, unit)) {
    if (deaf) drawSpan(plot, points[0][0], points.at(-1)[0], plot.top, plot.bottom - plot.top, theme.muted, "sending");
    else plot.glow(points, theme.accent, 1);
  }
  for (const mark of trace.marks) drawMark(plot, mark, unit);
  if (state.thresholdDbfs !== null) drawThreshold(plot, state.thresholdDbfs);
}
