// Axes for a chart of points.

import { shape } from "./dom.js";
import { number } from "./words.js";

const MARGIN = { right: 34, top: 14, bottom: 46 };

// Round values that span a range, about so many of them.
function ticks(values, count) {
  let [low, high] = [Math.min(...values), Math.max(...values)];
  if (low === high) [low, high] = [low * 0.99, high * 1.01 || 1];
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((factor) => factor * power >= rough) * power;
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, at) => (first + at) * step);
}

// `draw` is given functions from values to pixels, and returns the shapes.
export function chart({ xs, ys, xLabel, yLabel, width = 760, height = 340 }, draw) {
  const [across, up] = [ticks(xs, width / 130), ticks(ys, height / 70)];
  const scale = (marks, from, to) => (value) => from + ((to - from) * (value - marks[0])) / (marks.at(-1) - marks[0]);
  const left = 34 + 7.5 * Math.max(...up.map((value) => number(value, 3).length));
  const floor = height - MARGIN.bottom, edge = width - MARGIN.right;
  const x = scale(across, left, edge), y = scale(up, floor, MARGIN.top);
  return shape("svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${yLabel} against ${xLabel.toLowerCase()}` },
    up.map((value) => [
      shape("path", { class: "rule", d: `M${left} ${y(value)}H${edge}` }),
      shape("text", { x: left - 8, y: y(value) + 4, "text-anchor": "end" }, number(value, 3)),
    ]),
    across.map((value) => shape("text", { x: x(value), y: floor + 18, "text-anchor": "middle" }, number(value, 3))),
    shape("text", { x: (left + edge) / 2, y: height - 6, "text-anchor": "middle" }, xLabel),
    shape("text", { transform: `translate(12 ${floor / 2}) rotate(-90)`, "text-anchor": "middle" }, yLabel),
    draw(x, y));
}
