// Power against time around one virtual slot, with what the slot counter made of it.
// Under pipelined ZC it is a claim field, with what a station read in it.
"use strict";

const deafDbfs = 99;
const detailMiniSlots = 44;
// A claim field of 16 slots, and two mini-slots on each side.
const fieldMiniSlots = 68;
const markColours = { ".": theme.muted, A: theme.good, U: theme.bad, C: theme.bad, "?": theme.warn };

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
  if (right <= left) return;
  pen.fillStyle = `${colour}2b`;
  pen.fillRect(left, top, right - left, height);
  if (pen.measureText(text).width + 6 < right - left) label(pen, text, (left + right) / 2, top + height / 2, "center", colour);
}

function markText({ kind, count }, slot, pipeline) {
  if (pipeline) return String(slot);
  return kind === "." ? `${formatCount(count)} ${slotNames[kind]}` : slotNames[kind];
}

function drawMark(plot, mark, slot, unit, pipeline) {
  const from = mark.startUs / unit, length = mark.durationUs / unit;
  drawSpan(plot, from, from + length, plot.top - 20, 16, markColours[mark.kind], markText(mark, slot, pipeline));
  if (mark.kind !== "." && !pipeline) return;
  const each = length / mark.count;
  for (let tick = Math.max(0, Math.ceil(-from / each)); tick <= mark.count && from + tick * each <= plot.xRange[1]; tick++) {
    const x = Math.round(plot.x(from + tick * each));
    plot.pen.fillStyle = `${theme.text}22`;
    if (!pipeline || tick === 0) plot.pen.fillRect(x, plot.top, 1, plot.bottom - plot.top);
    plot.pen.fillStyle = theme.text;
    plot.pen.fillRect(x, plot.bottom - 7, 1, 7);
  }
}

function drawThreshold(plot, level) {
  plot.pen.setLineDash([5, 4]);
  plot.line(plot.xRange.map((x) => [x, level]), theme.warn, 1);
  plot.pen.setLineDash([]);
  label(plot.pen, "threshold", plot.right - 4, plot.y(level) - 8, "right", theme.warn);
}

function drawLevels(plot, { trace, pipeline }, unit) {
  for (const { deaf, points } of stretchesOf(trace, unit)) {
    const shown = points.filter(([time]) => time <= plot.xRange[1]);
    if (!shown.length) continue;
    if (deaf) drawSpan(plot, shown[0][0], shown.at(-1)[0], plot.top, plot.bottom - plot.top, theme.muted, pipeline ? "lost" : "sending");
    else plot.glow(shown, theme.accent, 1.2);
  }
}

// A frame lasts a hundred mini-slots, so a strip shows the whole trace and the plot below it the start.
function drawPower(state) {
  const { trace, pipeline } = state;
  const key = () => (!pipeline ? "; ticks are idle mini-slots" : trace.marks.length ? "; a claim field's slots, green if claimed, and mini-slots" : "");
  if (!showPanel("power", trace, () => `dBFS at ${trace.startSeconds.toFixed(3)} s${key()}`)) return;
  const { pen, width, height } = clearCanvas("power");
  const [unit, unitName] = trace.miniSlotUs > 100 ? [1000, "ms"] : [1, "µs"];
  const span = (trace.powerDbfs.length * trace.binUs) / unit, range = powerRange(state);
  const detail = Math.min(span, ((pipeline ? fieldMiniSlots : detailMiniSlots) * trace.miniSlotUs) / unit);

  const strip = new Plot(pen, { left: 30, right: width, top: 0, bottom: 30 }, [0, span], range);
  drawLevels(strip, state, unit);
  Object.assign(pen, { strokeStyle: theme.muted, lineWidth: 1 });
  pen.strokeRect(strip.left + 0.5, 0.5, strip.x(detail) - strip.left - 1, strip.bottom);

  const plot = new Plot(pen, { left: 30, right: width, top: 60, bottom: height - 22 }, [0, detail], range);
  plot.yAxis();
  plot.xAxis(unitName);
  trace.marks.forEach((mark, slot) => drawMark(plot, mark, slot, unit, pipeline));
  drawLevels(plot, state, unit);
  // Pulses are found by correlation, and not by the detector's threshold.
  if (state.thresholdDbfs !== null && !pipeline) drawThreshold(plot, state.thresholdDbfs);
}
