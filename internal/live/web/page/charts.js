// Goodput and access delay of each station against time.
"use strict";

function timePlot(id, chart, yRange) {
  const { pen, width, height } = clearCanvas(id);
  const xRange = [chart.startSeconds, chart.startSeconds + chart.buckets * chart.bucketSeconds];
  const plot = new Plot(pen, { left: 34, right: width, top: 10, bottom: height - 22 }, xRange, yRange);
  plot.xAxis("s");
  return plot;
}

const bucketTime = (chart, bucket) => chart.startSeconds + bucket * chart.bucketSeconds;

// steps draws each bucket's value across the bucket's whole width.
const steps = (chart, values) => values.flatMap((value, i) => [[bucketTime(chart, i), value], [bucketTime(chart, i + 1), value]]);

// smoothingReach is how many buckets on each side to average, so that one frame more or less hardly shows.
function smoothingReach(stations) {
  const enoughFrames = 8, farthest = 3;
  const counts = stations.flatMap(({ series = [] }) => series.map(({ frames }) => frames)).filter(Boolean);
  const usual = counts.reduce((sum, count) => sum + count, 0) / counts.length;
  return counts.length ? Math.min(Math.floor(enoughFrames / usual / 2), farthest) : 0;
}

const smooth = (values, reach) =>
  values.map((_, i) => {
    const near = values.slice(Math.max(i - reach, 0), i + reach + 1);
    return near.reduce((sum, value) => sum + value, 0) / near.length;
  });

function drawGoodput({ chart, stations }) {
  const reach = smoothingReach(stations), total = smooth(chart.mbps, reach);
  const caption = () => `Mb/s over ${formatSeconds((2 * reach + 1) * chart.bucketSeconds).join(" ")}${chart.collisions.some(Boolean) ? "; red marks are collisions" : ""}`;
  if (!showPanel("goodput", stations.length, caption)) return;
  const peak = Math.max(...total, 0.01);
  const step = ticks(0, peak, 5)[1];
  const plot = timePlot("goodput", chart, [0, Math.ceil((peak * 1.05) / step) * step]);
  plot.yAxis();

  let below = chart.mbps.map(() => 0);
  const band = (above, colour) => {
    plot.area([...steps(chart, above), ...steps(chart, below).reverse()], colour);
    below = above;
  };
  plot.pen.globalAlpha = 0.88;
  for (const { id, series } of stations.filter((station) => station.series)) {
    band(smooth(series.map(({ mbps }) => mbps), reach).map((mbps, i) => below[i] + mbps), stationColour(id));
  }
  band(total, stationColour());
  plot.pen.globalAlpha = 1;

  plot.pen.fillStyle = theme.bad;
  const bucketWidth = (plot.right - plot.left) / chart.buckets;
  chart.collisions.forEach((count, i) => count && plot.pen.fillRect(plot.x(bucketTime(chart, i)), 1, bucketWidth - 1, 4));
}

// Delay has a logarithmic axis: a collision can multiply it a hundredfold.
function drawDelay({ chart, stations }) {
  if (!showPanel("delay", stations.length)) return;
  const lines = stations.map(({ id, series = [] }) => ({
    colour: stationColour(id),
    points: series.flatMap(({ delayMs }, i) => (delayMs ? [[bucketTime(chart, i + 0.5), Math.log10(delayMs)]] : [])),
  }));
  const levels = lines.flatMap(({ points }) => points.map(([, level]) => level));
  const [low, high] = levels.length ? [Math.min(...levels) - 0.15, Math.max(...levels) + 0.15] : [0, 2];
  const plot = timePlot("delay", chart, [low, high]);
  const factors = high - low > 2 ? [1] : high - low > 0.9 ? [1, 2, 5] : [1, 1.5, 2, 3, 5, 7];
  const marks = [-2, -1, 0, 1, 2, 3, 4, 5].flatMap((decade) => factors.map((factor) => decade + Math.log10(factor)));
  plot.yAxis(marks.filter((mark) => mark >= low && mark <= high), (mark) => formatTick(10 ** mark));
  for (const { colour, points } of lines) {
    plot.line(points, colour);
    plot.pen.fillStyle = colour;
    for (const [x, y] of points) plot.pen.fillRect(plot.x(x) - 1, plot.y(y) - 1, 2, 2);
  }
}
