// Draws a report's state once, or asks a running zcradio for its state several times a second.
"use strict";

const pollMs = 125;
const retryMs = 1000;

const report = $("#report");
let shown = null;
let era = report ? "first" : "latest";

function render(state = shown) {
  if (!state) return;
  shown = state;
  const visiblePanels = () => document.querySelectorAll(".panel:not([hidden])").length;
  const before = visiblePanels();
  fillSummary(state);
  showControls(state);
  pressOnly(document.querySelectorAll("#era button"), era);
  drawRounds(state, era === "first");
  for (const panel of [drawTurns, drawPower, drawSpectrum, drawConstellation, drawGoodput, drawDelay, fillStations, fillFrames]) panel(state);
  // A panel that appears takes width from those that were drawn before it.
  if (visiblePanels() !== before) render();
}

async function fetchState() {
  try {
    const reply = await fetch("page/state");
    return reply.ok ? await reply.json() : null;
  } catch {
    return null;
  }
}

// The next request waits for an animation frame, so a hidden tab costs the run nothing.
async function poll() {
  const state = await fetchState();
  setTimeout(() => requestAnimationFrame(poll), state ? pollMs : retryMs);
  if (state) render(state);
  else showStatus("The run has ended", "warn");
}

for (const button of document.querySelectorAll("#era button")) {
  button.onclick = () => {
    era = button.value;
    render();
  };
}
addEventListener("resize", () => render());

if (report) render(JSON.parse(report.textContent));
else poll();
