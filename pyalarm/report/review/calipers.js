// Two points on the paper: the time between them, and their difference in height.

import { strokeLines } from "./paper.js";

const CALIPER_INK = "#0550ae";
const MARCHES = 8; // times that the interval is stepped out on each side
const UNITS = { ecg: ["mV", 2], pressure: ["mmHg", 0] };

export class Calipers {
  constructor(paper) {
    this.paper = paper;
    this.points = null; // each has a time and a y
  }

  /** Set them down in the middle of the first lane, a second apart. */
  place() {
    const { from, seconds, lanes } = this.paper;
    const [time, y] = [from + seconds / 2, (lanes[0]?.height ?? 100) / 2];
    this.points = [
      { time, y },
      { time: time + 1, y },
    ];
  }

  begin(x, y) {
    const point = { time: this.paper.timeAt(x), y };
    this.points = [point, { ...point }];
  }

  stretch(x, y) {
    if (this.points) this.points[1] = { time: this.paper.timeAt(x), y };
  }

  /** Move the second point or both, by seconds and by pixels. */
  nudge(seconds, pixels, both) {
    for (const point of this.points.slice(both ? 0 : 1)) {
      point.time += seconds;
      point.y += pixels;
    }
  }

  get reading() {
    if (!this.points) return "";
    const [first, second] = this.points;
    const seconds = Math.abs(second.time - first.time);
    const parts = [`${Math.round(1000 * seconds)} ms`];
    if (seconds >= 0.1) parts.push(`${Math.round(60 / seconds)} bpm`);
    const lane = this.paper.laneAt((first.y + second.y) / 2);
    const [unit, digits] = UNITS[lane?.trace.kind] ?? [];
    const height = Math.abs(second.y - first.y);
    if (unit && height) parts.push(`${(height / lane.perUnit).toFixed(digits)} ${unit}`);
    return parts.join(" · ");
  }

  draw(pen) {
    if (!this.points) return;
    const { xOf, height } = this.paper;
    const [first, second] = this.points;
    const [left, right] = [xOf(first.time), xOf(second.time)];
    strokeLines(pen, CALIPER_INK, 1.5, [
      [left, 0, left, height],
      [right, 0, right, height],
      [left, first.y, right, first.y],
      [left, second.y, right, second.y],
    ]);
    const marches = Array.from({ length: 2 * MARCHES + 2 }, (_, step) => {
      const x = left + (step - MARCHES) * (right - left);
      return [x, first.y - 12, x, first.y + 12];
    });
    strokeLines(pen, CALIPER_INK, 1, marches);
  }
}
