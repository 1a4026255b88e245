// The curve of a front: cost across, and one measure upwards. Places are percentages, so it fits any width.

class Scale {
  constructor(values, mayBeLogarithmic) {
    const known = values.filter((value) => value !== null);
    const [least, most] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 1];
    this.isLogarithmic = mayBeLogarithmic && least > 0 && most > 4 * least;
    this.warp = this.isLogarithmic ? Math.log : (value) => value;
    const spare = 0.03 * (this.warp(most) - this.warp(least)) || 0.05 * Math.abs(most) || 1;
    [this.low, this.high] = [this.warp(least) - spare, this.warp(most) + spare];
  }

  place(value) {
    return (100 * (this.warp(value) - this.low)) / (this.high - this.low);
  }

  ticks(most) {
    const rounds = (from, to, factors) =>
      Array.from({ length: Math.ceil(to) - Math.floor(from) + 1 }, (_, power) =>
        factors.map((factor) => factor * 10 ** (Math.floor(from) + power))).flat();
    const isInside = (value) => this.place(value) >= 0 && this.place(value) <= 100;
    if (this.isLogarithmic) {
      const within = (factors) => rounds(this.low / Math.LN10, this.high / Math.LN10, factors).filter(isInside);
      return [[1, 1.5, 2, 3, 5, 7], [1, 2, 5]].map(within).find((ticks) => ticks.length <= most) ?? within([1]);
    }
    const least = (this.high - this.low) / most;
    const step = rounds(Math.log10(least), Math.log10(least) + 1, [1, 2, 5]).find((round) => round >= least);
    return Array.from({ length: most + 1 }, (_, index) => (Math.ceil(this.low / step) + index) * step).filter(isInside);
  }
}

class Curve {
  // The first `count` points are the front's. One more is the existing network.
  constructor(figure, costs, count, onChoose) {
    Object.assign(this, { costs, count, plot: figure.querySelector("svg"), across: new Scale(costs, true) });
    this.hover = svg("g");
    this.marks = svg("g");
    this.plot.onclick = (event) => onChoose(this.nearest(event), event.shiftKey);
    this.plot.onmousedown = (event) => event.preventDefault(); // a shift-click would select text
    this.plot.onpointerleave = () => this.hover.replaceChildren();
    this.plot.onpointermove = (event) => this.hover.replaceChildren(...this.mark(this.nearest(event), "hover", 9));
  }

  draw(values, format) {
    Object.assign(this, { values, upwards: new Scale(values, false) });
    const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });
    const levels = this.upwards.ticks(7).flatMap((tick) => {
      const y = `${100 - this.upwards.place(tick)}%`;
      return [svg("line", { class: "rule", x2: "100%", y1: y, y2: y }),
        svg("text", { x: -6, y, dy: 4, "text-anchor": "end" }, format(tick))];
    });
    const costs = this.across.ticks(this.plot.getBoundingClientRect().width > 500 ? 9 : 5).flatMap((tick) => {
      const x = `${this.across.place(tick)}%`;
      return [svg("line", { class: "rule", x1: x, x2: x, y2: "100%" }),
        svg("text", { x, y: "100%", dy: 17, "text-anchor": "middle" }, compact.format(tick))];
    });
    const places = this.costs.slice(0, this.count).map((_, index) => this.placeOf(index)).filter(Boolean);
    const steps = places.map(([x, y], index) => (index ? `H${x}V${y}` : `M${x} ${y}`)).join("");
    this.plot.replaceChildren(
      svg("rect", { width: "100%", height: "100%", fill: "transparent" }), ...levels, ...costs,
      svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none" }, svg("path", { class: "steps", d: steps }),
        svg("path", { class: "dots", d: places.map((place) => `M${place.join(" ")}h0`).join("") })),
      ...(this.costs.length > this.count ? this.mark(this.count, "existing", 6, "Existing network", -12) : []),
      this.marks, this.hover,
    );
  }

  show(chosen, other) {
    this.marks.replaceChildren(...this.mark(other, "other", 7), ...this.mark(chosen, "chosen", 8, `Point ${chosen + 1}`, 22));
  }

  placeOf(index) {
    const value = this.values[index];
    return value === null ? null : [this.across.place(this.costs[index]), 100 - this.upwards.place(value)];
  }

  mark(index, kind, r, label, dy) {
    const place = this.placeOf(index);
    if (!place) return [];
    const [x, y] = place.map((share) => `${share}%`);
    const side = place[0] > 80 ? { dx: -8, "text-anchor": "end" } : { dx: 8 };
    return [svg("circle", { class: kind, cx: x, cy: y, r }), ...(label ? [svg("text", { class: "label", x, y, dy, ...side }, label)] : [])];
  }

  nearest({ clientX, clientY }) {
    // The element's own box would take in the labels that lie outside it.
    const box = this.plot.firstChild.getBoundingClientRect();
    const distances = this.costs.map((_, index) => {
      const [x, y] = this.placeOf(index) ?? [Infinity, Infinity];
      return Math.hypot(box.left + (x * box.width) / 100 - clientX, box.top + (y * box.height) / 100 - clientY);
    });
    return distances.indexOf(Math.min(...distances));
  }
}

