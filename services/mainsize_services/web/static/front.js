// The trade-off between cost and resilience, as a curve from which one design is chosen.

import { chart } from "./chart.js";
import { h, redraw, shape } from "./dom.js";
import { number } from "./words.js";

const MOST_DOTS = 120;

// `points` are cheapest first, and numbered from 1. `onChoose` is told a number once the choice has come to rest.
export function frontChooser(points, first, onChoose) {
  const picture = h("div.front"), caption = h("output", { for: "point" });
  const slider = h("input", { type: "range", id: "point", min: 1, max: points.length, value: first });
  const xs = points.map(({ cost }) => cost), ys = points.map(({ resilience }) => resilience);
  let places = [];

  function show() {
    const at = slider.value - 1, { cost, resilience, demand_growth: growth, outages_withstood: withstood, outages_tried: tried } = points[at];
    const outages = tried ? `, withstands ${number(withstood)} of ${number(tried)} single outages` : "";
    const room = growth != null && Number.isFinite(growth) ? `, room for ${number(100 * growth)}% more demand` : "";
    slider.ariaValueText = caption.textContent = `${at + 1} of ${number(points.length)}: cost ${number(cost)}, resilience ${number(resilience, 3)}${room}${outages}`;
    redraw(picture, chart({ xs, ys, xLabel: "Cost", yLabel: "Resilience", width: 420, height: 240 }, (x, y) => {
      places = points.map((_, own) => [x(xs[own]), y(ys[own])]);
      return [
        shape("path", { class: "curve", d: `M${places.join("L")}` }),
        points.length <= MOST_DOTS && places.map(([cx, cy]) => shape("circle", { class: "point", cx, cy, r: 2.5 })),
        shape("circle", { class: "chosen", cx: places[at][0], cy: places[at][1], r: 6 }),
      ];
    }));
  }

  slider.oninput = show;
  slider.onchange = () => onChoose(Number(slider.value));
  picture.onclick = ({ clientX, clientY }) => {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(picture.firstChild.getScreenCTM().inverse());
    const distances = places.map((place) => Math.hypot(place[0] - x, place[1] - y));
    slider.value = distances.indexOf(Math.min(...distances)) + 1;
    show();
    slider.onchange();
  };
  show();
  return [picture, h("div.field", {}, h("label", { for: "point" }, "Choose a design, here or on the curve"), slider, caption),
    h("p.hint", {}, "Resilience, up to 1, grows with spare pressure and with even sizes around each junction.")];
}
