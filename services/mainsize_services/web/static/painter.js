// Drawing a network on a canvas. A swatch is a colour and a width, with the links and nodes that have them.

export const INK = "#16202a", PALE = "#c5ccd3", GREY = "#8b97a3", BLUE = "#0072b2", ORANGE = "#e07b00";
const SHAPES_AT_ONCE = 60; // a canvas is slow on one path of thousands
const MOST_LABELS = 16, MOST_DOTS = 150;

export const SYMBOLS = {
  Reservoir: { path: "M-9-7h18l-9 16z", fill: INK, stroke: "white" },
  Tank: { path: "M-7-7h14v14h-14z", fill: INK, stroke: "white" },
  Pump: { path: "M6 0a6 6 0 1 0 0 .01zM-2-3l5 3-5 3z", fill: "white", stroke: INK },
  Valve: { path: "M-6-4l12 8v-8l-12 8z", fill: "white", stroke: INK },
};

export function symbolOf(kind) {
  return kind === "Pipe" || kind === "Junction" ? null : Object.hasOwn(SYMBOLS, kind) ? kind : "Valve";
}

// One frame. Places are turned into pixels here, so that what is out of view can be skipped.
export class Painter {
  constructor(canvas, { camera, geometry, typicalLength }) {
    const { clientWidth: width, clientHeight: height } = canvas;
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    Object.assign(this, { geometry, width, height, scale: 1 / camera.pixel, pen: canvas.getContext("2d") });
    this.left = width / 2 - camera.x * this.scale;
    this.top = height / 2 - camera.y * this.scale;
    // Lines thin out where the network is dense on screen.
    this.weight = Math.min(1, Math.max(0.4, Math.sqrt((typicalLength * this.scale) / 25)));
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.lineCap = this.pen.lineJoin = "round";
  }

  // The pixels of a line's or a node's points, or null if they all lie off one edge.
  onScreen(points) {
    const pixels = points.map((value, at) => value * this.scale + (at % 2 ? this.top : this.left));
    let edges = 0b1111; // a bit for each edge that every point so far lies beyond
    for (let at = 0; at < pixels.length; at += 2) {
      const x = pixels[at], y = pixels[at + 1];
      edges &= (x < -20) | ((x > this.width + 20) << 1) | ((y < -20) << 2) | ((y > this.height + 20) << 3);
    }
    return edges ? null : pixels;
  }

  swatch({ colour, width, dashed, links = [], nodes = [] }) {
    const { pen, geometry } = this;
    pen.strokeStyle = pen.fillStyle = colour;
    pen.lineWidth = Math.max(1, width * this.weight);
    pen.setLineDash(dashed ? [3, 4] : []);
    this.inBatches(links, geometry.link, () => pen.stroke(), (pixels) => {
      pen.moveTo(pixels[0], pixels[1]);
      for (let at = 2; at < pixels.length; at += 2) pen.lineTo(pixels[at], pixels[at + 1]);
    });
    const radius = pen.lineWidth / 2;
    this.inBatches(nodes, geometry.node, () => pen.fill(), ([x, y]) => {
      pen.moveTo(x + radius, y);
      pen.arc(x, y, radius, 0, 2 * Math.PI);
    });
  }

  inBatches(members, places, finish, trace) {
    let count = 0;
    this.pen.beginPath();
    for (const member of members) {
      const pixels = this.onScreen(places[member]);
      if (!pixels) continue;
      trace(pixels);
      if (++count % SHAPES_AT_ONCE) continue;
      finish();
      this.pen.beginPath();
    }
    finish();
  }

  junctions() {
    if (this.geometry.node.length <= MOST_DOTS) this.swatch({ colour: GREY, width: 6, nodes: [...this.geometry.node.keys()] });
  }

  // Each mark is `{symbol, kind, index, id}`.
  symbols(marks) {
    const { pen } = this, isLabelled = marks.filter(({ kind }) => kind === "node").length <= MOST_LABELS;
    pen.setLineDash([]);
    Object.assign(pen, { font: "bold 12px system-ui, sans-serif", textAlign: "center" });
    for (const { symbol, kind, index, id } of marks) {
      const pixels = this.onScreen(this.geometry.middle(kind, index));
      if (!pixels) continue;
      const { path, fill, stroke } = SYMBOLS[symbol], outline = new Path2D(path), size = Math.max(0.7, this.weight);
      pen.save();
      pen.translate(...pixels);
      if (kind === "link") pen.scale(size, size);
      Object.assign(pen, { fillStyle: fill, strokeStyle: stroke, lineWidth: 1.3 });
      pen.fill(outline);
      pen.stroke(outline);
      if (kind === "node" && isLabelled) {
        pen.lineWidth = 3;
        pen.strokeText(id, 0, -12);
        pen.fillText(id, 0, -12);
      }
      pen.restore();
    }
  }

  box([x, y], [otherX, otherY]) {
    const corner = [x * this.scale + this.left, y * this.scale + this.top];
    const sides = [(otherX - x) * this.scale, (otherY - y) * this.scale];
    Object.assign(this.pen, { fillStyle: `${BLUE}22`, strokeStyle: BLUE, lineWidth: 1 });
    this.pen.fillRect(...corner, ...sides);
    this.pen.strokeRect(...corner, ...sides);
  }
}
