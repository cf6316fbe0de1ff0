// What every panel shares: colours, number formats, and a canvas with axes.
"use strict";

const theme = Object.fromEntries(
  ["panel", "line", "idle", "field", "replies", "text", "muted", "accent", "good", "warn", "bad"].map((name) => [
    name,
    getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim(),
  ]),
);
const labelFont = `11px ${getComputedStyle(document.documentElement).fontFamily}`;

// No station is red, which is kept for collisions.
const stationPalette = [
  "#38bdf8", "#fbbf24", "#34d399", "#a78bfa", "#fb923c", "#5eead4",
  "#f0abfc", "#a3e635", "#6385fa", "#fde9a8", "#0e9f9f", "#cbd5e1",
  "#b7791f", "#c026d3", "#4d8f1a", "#bae6fd", "#7c3aed",
];

function stationColour(id) {
  if (id === undefined) return "#7c8db0";
  return stationPalette[id] ?? `hsl(${30 + ((id * 107) % 280)} 70% ${52 + (id % 3) * 11}%)`;
}

const stationName = (stations, id) => stations.find((station) => station.id === id)?.name ?? String(id);

const $ = (selector) => document.querySelector(selector);

// element is the only way in which text enters the page, and it never parses markup.
function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

const formatCount = (count) => count.toLocaleString("en-US");
const formatNumber = (value, decimals) => value.toFixed(decimals).replace("-", "−");
const formatTick = (value) => String(Number(value.toPrecision(8))).replace("-", "−");

function formatSeconds(seconds) {
  if (seconds < 1) return [formatNumber(seconds * 1e3, 0), "ms"];
  if (seconds < 600) return [formatNumber(seconds, 1), "s"];
  return [formatNumber(seconds / 60, 0), "min"];
}

// showPanel hides a panel for which the run has no data, and returns whether it is shown.
function showPanel(id, hasData, caption) {
  $(`#${id}`).hidden = !hasData;
  if (hasData && caption) $(`#${id} header p`).textContent = caption();
  return Boolean(hasData);
}

// ticks returns about count round values between low and high.
function ticks(low, high, count) {
  const rough = (high - low) / Math.max(count, 1);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough * 0.999);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
}

// clearCanvas returns a panel's empty canvas, measured in CSS pixels and sharp on any screen.
function clearCanvas(id) {
  const canvas = $(`#${id} canvas`);
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = labelFont;
  pen.textBaseline = "middle";
  pen.lineJoin = "round";
  return { pen, width, height };
}

function label(pen, text, x, y, align = "center", colour = theme.muted) {
  pen.textAlign = align;
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

// A Plot maps values onto a box of a canvas.
class Plot {
  constructor(pen, box, xRange, yRange) {
    Object.assign(this, { pen, ...box, xRange, yRange });
  }

  x(value) {
    const [low, high] = this.xRange;
    return this.left + ((value - low) / (high - low)) * (this.right - this.left);
  }

  // y holds a value that is out of range at the edge of the box.
  y(value) {
    const [low, high] = this.yRange;
    return this.bottom - Math.min(Math.max((value - low) / (high - low), 0), 1) * (this.bottom - this.top);
  }

  // The last tick carries the unit.
  xAxis(unit, y = this.bottom + 12) {
    const values = ticks(...this.xRange, (this.right - this.left) / 62);
    values.forEach((value, i) => {
      const text = formatTick(value) + (i === values.length - 1 ? ` ${unit}` : "");
      const x = Math.min(this.x(value), this.right - this.pen.measureText(text).width / 2);
      label(this.pen, text, x, y);
    });
  }

  yAxis(values = ticks(...this.yRange, (this.bottom - this.top) / 26), format = formatTick) {
    for (const value of values) {
      this.pen.fillStyle = theme.line;
      this.pen.fillRect(this.left, Math.round(this.y(value)), this.right - this.left, 1);
      label(this.pen, format(value), this.left - 7, this.y(value), "right");
    }
  }

  line(points, colour, width = 1.5) {
    this.#trace(points);
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width });
    this.pen.stroke();
  }

  area(points, fill) {
    this.#trace(points);
    this.pen.fillStyle = fill;
    this.pen.fill();
  }

  // glow draws a line over an area that fades toward the bottom of the box.
  glow(points, colour, width) {
    const fade = this.pen.createLinearGradient(0, this.top, 0, this.bottom);
    fade.addColorStop(0, `${colour}55`);
    fade.addColorStop(1, `${colour}05`);
    this.area([[points[0][0], -Infinity], ...points, [points.at(-1)[0], -Infinity]], fade);
    this.line(points, colour, width);
  }

  #trace(points) {
    this.pen.beginPath();
    for (const [x, y] of points) this.pen.lineTo(this.x(x), this.y(y));
  }
}
