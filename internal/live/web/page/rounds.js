// The grid of rounds: a column for each round and a row for each slot, newest at the right.
// Under pipelined ZC a column is the round's claim field.
"use strict";

const foldColumns = 2;
const kindClasses = { ".": "idle", A: "acked", U: "unacked", C: "collided", a: "unowned", "?": "unreadable" };
const slotNames = { ".": "idle", A: "acked", U: "no ACK", C: "collided" };
// The letter a is the legend's alone: a claim that no station watched has read as its own.
const claimNames = { ".": "idle", A: "claimed", a: "owner unknown", C: "collided", "?": "unreadable" };
const kindNames = ({ pipeline }) => (pipeline ? claimNames : slotNames);

// layOutRounds gives each run of equal rounds as many columns as there is room for, and
// folds the middle of a longer one away. A column is {run, round} or {run, hidden}.
function layOutRounds(runs, room, fromStart) {
  const widthWith = (most) => runs.reduce((sum, run) => sum + Math.min(run.count, most + foldColumns), 0);
  let most = Math.max(4, Math.floor(room / 10));
  while (most < room && widthWith(most + 1) <= room) most++;

  const columns = runs.flatMap((run) => {
    const rounds = (first, count) => Array.from({ length: count }, (_, i) => ({ run, round: first + i }));
    if (run.count <= most + foldColumns) return rounds(run.first, run.count);
    const before = Math.ceil(most / 2), after = most - before;
    const fold = Array.from({ length: foldColumns }, (_, part) => ({ run, hidden: run.count - most, part }));
    return [...rounds(run.first, before), ...fold, ...rounds(run.first + run.count - after, after)];
  });
  return fromStart ? columns.slice(0, room) : columns.slice(-room);
}

function drawCell(pen, kind, senders, x, y, width, height) {
  const inset = (margin) => {
    pen.beginPath();
    pen.roundRect(x + margin, y + margin, width - 2 * margin, height - 2 * margin, height > 6 ? 2.5 - margin : 0);
  };
  const colour = kind === "." || kind === "?" ? theme.idle : kind === "C" ? theme.bad : stationColour(senders[0]);
  if (kind === "U" && height > 5) {
    inset(0.75);
    Object.assign(pen, { strokeStyle: colour, lineWidth: 1.5 });
    pen.stroke();
    return;
  }
  inset(0);
  pen.globalAlpha = kind === "U" ? 0.4 : 1;
  Object.assign(pen, { fillStyle: colour, shadowColor: colour, shadowBlur: kind === "C" && height > 8 ? 8 : 0 });
  pen.fill();
  Object.assign(pen, { globalAlpha: 1, shadowBlur: 0 });
  if (kind === "?") {
    pen.beginPath();
    pen.moveTo(x + 2, y + height - 1);
    pen.lineTo(x + width - 2, y + 1);
    Object.assign(pen, { strokeStyle: theme.warn, lineWidth: 1.2 });
    pen.stroke();
  }
  if (kind === "C" && height > 8) drawColliders(pen, senders, x + width / 2, y + height / 2, width);
}

// drawColliders puts a dot in a collided cell for each station that sent in it.
function drawColliders(pen, senders, centreX, centreY, width) {
  const pitch = Math.min(width, 16) / (senders.length + 0.8);
  Object.assign(pen, { strokeStyle: theme.panel, lineWidth: 1.2 });
  senders.forEach((id, i) => {
    pen.beginPath();
    pen.arc(centreX + (i - (senders.length - 1) / 2) * pitch, centreY, pitch / 2.5, 0, 2 * Math.PI);
    pen.fillStyle = stationColour(id);
    pen.stroke();
    pen.fill();
  });
}

function drawRound(pen, run, x, grid) {
  const rowHeight = grid.height / grid.rows;
  const gap = rowHeight > 8 ? 2 : rowHeight > 3.5 ? 1 : 0;
  let busy = 0;
  [...run.kinds].forEach((kind, slot) => {
    const senders = kind === "." ? [] : run.senders[busy++];
    const top = Math.round(slot * rowHeight), bottom = Math.round((slot + 1) * rowHeight);
    if (kind !== "." || bottom > top) drawCell(pen, kind, senders, x, top, grid.pitch - 2, Math.max(bottom - top - gap, 1));
  });
}

function drawFold(pen, hidden, centreX, grid) {
  pen.save();
  pen.translate(centreX, grid.height / 2);
  pen.rotate(-Math.PI / 2);
  label(pen, `${formatCount(hidden)} more${grid.height > 190 ? " rounds the same" : ""}`, 0, 0, "center", theme.text);
  pen.restore();
}

// describeCell is the tooltip of the grid.
function describeCell({ run, round }, slot, state) {
  const kind = run.kinds[slot];
  if (!round || !kind) return "";
  const senders = kind === "." ? [] : run.senders[run.kinds.slice(0, slot).replaceAll(".", "").length];
  const names = senders.map((id) => stationName(state.stations, id));
  return `Round ${formatCount(round)}, slot ${slot}: ${kindNames(state)[kind]}${names.length ? ` (${names.join(", ")})` : ""}`;
}

function newLegendEntry([kind, name]) {
  const entry = element("li", name);
  entry.prepend(element("i", "", kindClasses[kind]));
  return entry;
}

function drawRounds(state, fromStart) {
  if (!showPanel("rounds", state.runs.length)) return;
  $("#rounds h2").textContent = state.pipeline ? "Claim fields" : "Rounds";
  $("#rounds .legend").replaceChildren(...Object.entries(kindNames(state)).map(newLegendEntry));
  const runs = fromStart && state.openingRuns.length ? state.openingRuns : state.runs;
  const rows = Math.max(state.roundSlots, ...runs.map((run) => run.kinds.length));
  $("#rounds canvas").style.height = `${Math.min(Math.max(20 * rows, 110), 250) + 20}px`;
  const { pen, width, height } = clearCanvas("rounds");
  const left = 30, usualPitch = width < 600 ? 12 : 16;
  // A report's rounds are all there, so a few of them may spread over the width.
  const rounds = Math.max(runs.at(-1).first + runs.at(-1).count - 1, 12);
  const pitch = state.facts ? Math.max(usualPitch, Math.floor((width - left) / rounds)) : usualPitch;
  const room = Math.floor((width - left + 2) / pitch);
  const columns = layOutRounds(runs, room, fromStart);
  const grid = { pitch, rows, height: height - 20 };
  $("#era").hidden = !state.openingRuns.length && columns[0].round === 1 && columns.at(-1).run === runs.at(-1);
  pen.canvas.onmousemove = ({ offsetX, offsetY }) => {
    const column = columns[Math.floor((offsetX - left) / pitch)];
    pen.canvas.title = column ? describeCell(column, Math.floor((offsetY / grid.height) * rows), state) : "";
  };

  for (const slot of ticks(0, rows - 1, Math.min(rows - 1, 8) || 1).filter(Number.isInteger)) {
    label(pen, slot, left - 8, Math.max(((slot + 0.5) * grid.height) / rows - 1, 5), "right");
  }
  let labelledUntil = 0;
  columns.forEach(({ run, round, hidden, part }, i) => {
    const x = left + i * pitch;
    if (hidden) {
      if (part === 1 && i > 0) drawFold(pen, hidden, x - 1, grid);
      return;
    }
    drawRound(pen, run, x, grid);
    const text = !labelledUntil ? `round ${formatCount(round)}` : formatCount(round);
    const end = x + pen.measureText(text).width;
    if ((!labelledUntil || round % 10 === 0) && x >= labelledUntil && end <= width) {
      label(pen, text, x, height - 9, "left");
      labelledUntil = end + 12;
    }
  });
}
