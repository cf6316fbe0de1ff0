// The receiver's decision points, around the unit circle.
"use strict";

const modulationNames = { 1: "DBPSK", 2: "DQPSK", 5.5: "CCK chips", 11: "CCK chips" };

function drawConstellation({ constellation }) {
  const caption = () => `${constellation.rateMbps} Mb/s ${modulationNames[constellation.rateMbps]}`;
  if (!showPanel("constellation", constellation, caption)) return;
  const { pen, width, height } = clearCanvas("constellation");
  const half = Math.min(width, height - 8) / 2, radius = half / 1.55;
  pen.translate(Math.round(width / 2), Math.round(height / 2) - 2);

  pen.fillStyle = pen.strokeStyle = theme.line;
  pen.fillRect(-half, 0, 2 * half, 1);
  pen.fillRect(0, -half, 1, 2 * half);
  pen.beginPath();
  pen.arc(0, 0, radius, 0, 2 * Math.PI);
  pen.stroke();
  label(pen, "I", half - 3, -9);
  label(pen, "Q", 10, 6 - half);

  // Points add up, so that where they crowd they shine.
  pen.globalCompositeOperation = "lighter";
  pen.fillStyle = "#8b6cf066";
  for (const [i, q] of constellation.points) pen.fillRect(i * radius - 1, -q * radius - 1, 2.5, 2.5);
}
