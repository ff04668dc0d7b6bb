// ECG paper. A reader measures by its squares, so every scale is tied to the millimetre, which a
// plotting library's axes are not.

import { extent, samplesIn } from "./signals.js";

const SPEEDS = [6.25, 12.5, 25, 50, 100]; // mm/s
const GAINS = [0.625, 1.25, 2.5, 5, 10, 20, 40]; // mm/mV
const USUAL_GAIN = GAINS.indexOf(10);
const GAIN_STEPS = 2; // by which the reader may halve or double it
const PRESSURES = [60, 120, 160, 200, 300, 400]; // mmHg at the top of a lane
const INKS = { ecg: "#111418", pressure: "#a40e26", ppg: "#05667a" };
const ALARM_INK = "#cf222e";
const FAINT_INK = "#59636e";
const MARGIN = 92; // pixels before the paper
const AXIS = 20; // pixels below it
const ALARM_AT = 0.82; // of the paper's width

/** Size a canvas to its box and to the screen's pixels, and return its pen. */
function penFor(canvas) {
  const density = window.devicePixelRatio;
  canvas.width = Math.round(canvas.clientWidth * density);
  canvas.height = Math.round(canvas.clientHeight * density);
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  pen.lineJoin = "round";
  return pen;
}

/** Draw separate straight lines, each [x1, y1, x2, y2]. */
export function strokeLines(pen, colour, width, lines) {
  pen.beginPath();
  for (const [x1, y1, x2, y2] of lines) {
    pen.moveTo(x1, y1);
    pen.lineTo(x2, y2);
  }
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
}

function strokeTrace(pen, trace, [first, stop], xOf, yOf, width) {
  pen.beginPath();
  let lifted = true;
  for (let at = first; at < stop; at++) {
    const value = trace.samples[at];
    if (!Number.isNaN(value)) {
      pen[lifted ? "moveTo" : "lineTo"](xOf(trace.start + at / trace.rate), yOf(value));
    }
    lifted = Number.isNaN(value);
  }
  Object.assign(pen, { strokeStyle: INKS[trace.kind], lineWidth: width }).stroke();
}

function write(pen, text, x, y, colour, align = "left", font = "12px") {
  Object.assign(pen, {
    fillStyle: colour,
    textAlign: align,
    font: `${font} system-ui, sans-serif`,
  });
  pen.fillText(text, x, y, MARGIN - 6);
}

function multiples(step, from, to) {
  const first = Math.ceil(from / step);
  const length = Math.max(Math.floor(to / step) - first + 1, 0);
  return Array.from({ length }, (_, count) => (first + count) * step);
}

function clamp(value, low, high) {
  return Math.max(Math.min(value, high), low);
}

export class Paper {
  constructor(canvas, overview) {
    Object.assign(this, { canvas, overview, traces: [], lanes: [], gain: 0, scrolled: 0 });
    this.speedStep = SPEEDS.indexOf(25);
  }

  get speed() {
    return SPEEDS[this.speedStep];
  }

  /** Pixels in a millimetre: life size, or less if 12 s would not fit at 25 mm/s. */
  get millimetre() {
    return clamp((this.canvas.clientWidth - MARGIN) / (12 * 25), 2, 3.78);
  }

  /** Pixels in a second. */
  get second() {
    return this.speed * this.millimetre;
  }

  get seconds() {
    return (this.canvas.clientWidth - MARGIN) / this.second;
  }

  /** The time at the paper's left edge. */
  get from() {
    return this.scrolled - ALARM_AT * this.seconds;
  }

  get height() {
    return this.canvas.clientHeight - AXIS;
  }

  get span() {
    const ends = this.traces.flatMap((trace) => [trace.start, trace.end]);
    return [Math.min(-1, ...ends), Math.max(0, ...ends)];
  }

  xOf = (time) => MARGIN + (time - this.from) * this.second;

  timeAt(x) {
    return this.from + (x - MARGIN) / this.second;
  }

  laneAt(y) {
    return this.lanes.find((lane) => y < lane.top + lane.height);
  }

  show(traces) {
    Object.assign(this, { traces, gain: 0, scrolled: 0, scales: null });
  }

  scroll(seconds) {
    const [first, last] = this.span;
    const earliest = Math.min(first + ALARM_AT * this.seconds, 0);
    const latest = Math.max(last - (1 - ALARM_AT) * this.seconds, 0);
    this.scrolled = clamp(this.scrolled + seconds, earliest, latest);
  }

  /** Centre the paper on a place in the overview, from 0 to 1. */
  jump(share) {
    const [first, last] = this.span;
    this.scroll(first + share * (last - first) - this.from - this.seconds / 2);
  }

  changeGain(steps) {
    this.gain = clamp(this.gain + steps, -GAIN_STEPS, GAIN_STEPS);
  }

  changeSpeed(steps) {
    this.speedStep = clamp(this.speedStep + steps, 0, SPEEDS.length - 1);
    this.scroll(0);
  }

  /** Draw everything, and return the pen for whatever goes on top. */
  draw() {
    const pen = penFor(this.canvas);
    this.layOut();
    this.drawGrid(pen);
    for (const lane of this.lanes) this.drawLegend(pen, lane);
    this.drawAxis(pen);
    this.drawOverview();
    pen.beginPath();
    pen.rect(MARGIN, 0, this.canvas.clientWidth, this.height);
    pen.clip();
    const shown = [this.from, this.from + this.seconds];
    const { from, second } = this;
    const xOf = (time) => MARGIN + (time - from) * second;
    for (const { trace, zero, perUnit } of this.lanes) {
      const yOf = (value) => zero - value * perUnit;
      strokeTrace(pen, trace, samplesIn(trace, ...shown), xOf, yOf, 1.25);
    }
    strokeLines(pen, ALARM_INK, 2, [[xOf(0), 0, xOf(0), this.height]]);
    write(pen, "Alarm", xOf(0) + 5, 15, ALARM_INK, "left", "bold 13px");
    if (!this.lanes.length) write(pen, "No signal", MARGIN + 20, 40, FAINT_INK, "left", "18px");
    return pen;
  }

  /** Give each trace a lane, in which a value stands at `zero - value * perUnit` pixels. */
  layOut() {
    const share = (trace) => (trace.kind === "ecg" ? 5 : 3);
    const unit = this.height / this.traces.reduce((sum, trace) => sum + share(trace), 0);
    this.scales ??= this.traces.map((trace) => this.scaleFor(trace, share(trace) * unit));
    let top = 0;
    this.lanes = this.traces.map((trace, number) => {
      const lane = { trace, top, height: share(trace) * unit, scale: this.scales[number] };
      top += lane.height;
      if (trace.kind === "pressure") {
        return { ...lane, perUnit: (lane.height - 12) / lane.scale, zero: top - 4 };
      }
      if (trace.kind === "ecg") lane.gain = GAINS[lane.scale + this.gain];
      const perUnit = lane.gain ? lane.gain * this.millimetre : (0.85 * lane.height) / lane.scale;
      const [low, high] = extent(trace, this.from, this.from + this.seconds, 0.01);
      return { ...lane, perUnit, zero: top - lane.height / 2 + (perUnit * (low + high)) / 2 };
    });
  }

  /** Scales hold while the paper scrolls, and nothing small is magnified: a flat line stays flat. */
  scaleFor(trace, height) {
    if (trace.kind === "ecg") {
      const [low, high] = extent(trace, -12, 2, 0.01);
      const fits = (gain) => gain * this.millimetre * (high - low) <= 1.1 * height;
      return clamp(GAINS.findLastIndex(fits), GAIN_STEPS, USUAL_GAIN);
    }
    const [low, high] = extent(trace, trace.start, trace.end, 0.005);
    if (trace.kind === "ppg") return high - low || 1;
    return PRESSURES.find((top) => high <= top) ?? PRESSURES.at(-1);
  }

  drawGrid(pen) {
    const [right, zero] = [this.canvas.clientWidth, this.xOf(0)];
    pen.fillStyle = "#fffafa";
    pen.fillRect(MARGIN, 0, right, this.height);
    for (const [millimetres, colour, width] of [
      [1, "#f9dede", 0.6],
      [5, "#eeb0b0", 0.9],
    ]) {
      const step = millimetres * this.millimetre;
      const across = multiples(step, MARGIN - zero, right - zero).map((x) => zero + x);
      strokeLines(pen, colour, width, [
        ...across.map((x) => [x, 0, x, this.height]),
        ...multiples(step, 0, this.height).map((y) => [MARGIN, y, right, y]),
      ]);
    }
  }

  drawLegend(pen, { trace, top, height, gain, scale, zero, perUnit }) {
    const ink = INKS[trace.kind];
    write(pen, trace.name, 0, top + 24, ink, "left", "bold 15px");
    if (trace.kind === "pressure") {
      write(pen, "mmHg", 0, top + 40, FAINT_INK);
      for (const value of [0, scale / 2, scale]) {
        write(pen, value, MARGIN - 4, zero - value * perUnit + 4, FAINT_INK, "right", "11px");
      }
    } else if (gain) {
      write(pen, `${gain} mm/mV`, 0, top + 40, FAINT_INK);
      const foot = top + height / 2 + perUnit / 2; // of the calibration pulse: 1 mV
      const [left, right, head] = [MARGIN - 18, MARGIN - 7, foot - perUnit];
      strokeLines(pen, ink, 1.25, [
        [left - 4, foot, left, foot],
        [left, foot, left, head],
        [left, head, right, head],
        [right, head, right, foot],
        [right, foot, right + 4, foot],
      ]);
    }
  }

  drawAxis(pen) {
    const step = Math.ceil(45 / this.second);
    for (const time of multiples(step, this.from, this.from + this.seconds)) {
      const text = time ? `${time > 0 ? "+" : "−"}${Math.abs(time)} s` : "0";
      write(pen, text, this.xOf(time), this.height + 14, FAINT_INK, "center");
    }
  }

  drawOverview() {
    const pen = penFor(this.overview);
    const { clientWidth: width, clientHeight: height } = this.overview;
    const [first, last] = this.span;
    const xOf = (time) => ((time - first) / (last - first)) * width;
    pen.fillStyle = "#f6f8fa";
    pen.fillRect(0, 0, width, height);
    pen.fillStyle = "#c8e1ff";
    pen.fillRect(xOf(this.from), 0, xOf(this.from + this.seconds) - xOf(this.from), height);
    for (const trace of this.traces.slice(0, 1)) {
      trace.outline ??= outlineOf(trace, width);
      const { columns, middle, size } = trace.outline;
      const yOf = (value) => height / 2 - ((value - middle) / size) * 0.8 * height;
      const lines = columns.map(([time, low, high]) => [
        xOf(time),
        yOf(low) + 0.5,
        xOf(time),
        yOf(high) - 0.5,
      ]);
      strokeLines(pen, FAINT_INK, 1, lines);
    }
    strokeLines(pen, ALARM_INK, 2, [[xOf(0), 0, xOf(0), height]]);
  }
}

/** Return the time and the lowest and highest value of each of about `count` stretches. */
function outlineOf(trace, count) {
  const length = Math.ceil(trace.samples.length / count);
  const columns = [];
  for (let at = 0; at < trace.samples.length; at += length) {
    const stretch = trace.samples.subarray(at, at + length + 1);
    columns.push([trace.start + at / trace.rate, Math.min(...stretch), Math.max(...stretch)]);
  }
  const [low, high] = extent(trace, -12, 2, 0.01);
  return { columns, middle: (low + high) / 2, size: Math.max(high - low, 1.5) };
}
