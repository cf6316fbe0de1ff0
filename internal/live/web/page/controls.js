// The controls of a simulated run.
"use strict";

async function sendChange(change) {
  try {
    const reply = await fetch("page/control", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(change),
    });
    $("#refusal").textContent = reply.ok ? "" : await reply.text();
  } catch {
    $("#refusal").textContent = "The run has ended.";
  }
}

// While a slider is in the user's hand, and until its change has come back, the run's value leaves it alone.
class Slider {
  #held = false;

  constructor(selector, setting, format) {
    Object.assign(this, { input: $(selector), output: $(`${selector} + output`), setting, format });
    this.input.oninput = () => {
      this.#held = true;
      this.output.value = format(this.input.valueAsNumber);
    };
    this.input.onchange = async () => {
      await sendChange({ [setting]: this.input.valueAsNumber });
      this.#held = false;
    };
  }

  show(settings) {
    const value = settings[this.setting];
    this.input.parentElement.hidden = value === null;
    if (value === null || this.#held) return;
    this.input.value = value;
    this.output.value = this.format(value);
  }
}

const sliders = [
  new Slider("#snr", "snrDb", (value) => `${formatTick(value)} dB`),
  new Slider("#skew", "skewPpm", (value) => `±${formatTick(value)} ppm`),
];

function pressOnly(buttons, value) {
  for (const button of buttons) button.ariaPressed = button.value === String(value);
}

function showControls({ settings }) {
  $("#controls").hidden = !settings;
  if (!settings) return;
  for (const slider of sliders) slider.show(settings);
  $("#speed").hidden = settings.speed === null;
  pressOnly(document.querySelectorAll("#speed button"), settings.speed);
  $("#remove").disabled = !settings.removable.length;
  $("#remove").onclick = () => sendChange({ remove: settings.removable.at(-1) });
}

$("#add").onclick = () => sendChange({ add: true });
for (const button of document.querySelectorAll("#speed button")) button.onclick = () => sendChange({ speed: Number(button.value) });
