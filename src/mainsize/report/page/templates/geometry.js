// Where things are in the drawing, and which part of it is on screen.

class Geometry {
  constructor(drawing) {
    const { x, y, start, end, bends } = drawing;
    this.size = Math.max(drawing.width, drawing.height);
    // For each node and link, the x and y of each of its points in turn.
    this.node = x.map((_, node) => [x[node], y[node]]);
    this.link = start.map((from, link) => [...this.node[from], ...(bends[link] ?? []), ...this.node[end[link]]]);
  }

  path(kind, members) {
    return members.map((index) => `M${this[kind][index].join(" ")}h0`).join("");
  }

  // A place in a walk over the drawing, strip by strip.
  order(kind, index) {
    const [x, y] = this[kind][index];
    return Math.floor((8 * x) / this.size) * this.size + y;
  }

  middle(kind, index) {
    const points = this[kind][index];
    if (kind === "node") return points;
    const at = 2 * Math.floor(points.length / 4) - 2;
    return [(points[at] + points[at + 2]) / 2, (points[at + 1] + points[at + 3]) / 2];
  }

  // The node or link within reach of a point. A node wins only from close by, or short pipes could not be picked.
  nearest(x, y, reach, isDrawn) {
    let best = null;
    let least = reach;
    this.link.forEach((points, index) => {
      for (let at = 0; at + 2 < points.length; at += 2) {
        const dx = points[at + 2] - points[at], dy = points[at + 3] - points[at + 1];
        const ox = x - points[at], oy = y - points[at + 1];
        const along = Math.min(1, Math.max(0, (ox * dx + oy * dy) / (dx * dx + dy * dy || 1)));
        const distance = Math.sqrt((ox - along * dx) ** 2 + (oy - along * dy) ** 2);
        if (distance < least && isDrawn(index)) [least, best] = [distance, { kind: "link", index }];
      }
    });
    least += reach / 3;
    this.node.forEach((point, index) => {
      const distance = Math.sqrt((x - point[0]) ** 2 + (y - point[1]) ** 2);
      if (distance < least) [least, best] = [distance, { kind: "node", index }];
    });
    return best;
  }
}

// What part of the drawing is on screen: its centre, and how many times larger it is than the whole.
class Camera {
  constructor(canvas, drawing, onMove) {
    Object.assign(this, { canvas, drawing, onMove });
    this.moveTo(0, 0, 1);
    const refit = () => this.moveTo(this.x, this.y, this.zoom);
    new ResizeObserver(refit).observe(canvas.parentElement);
    matchMedia("print").addEventListener("change", refit);
  }

  moveTo(x, y, zoom) {
    const MARGIN = 64, DEEPEST = 2000;
    const { width, height } = this.drawing;
    const box = this.canvas.getBoundingClientRect();
    this.zoom = Math.min(DEEPEST, Math.max(1, zoom));
    this.x = this.zoom > 1 || this.isDragged ? Math.min(width, Math.max(0, x)) : width / 2;
    this.y = this.zoom > 1 || this.isDragged ? Math.min(height, Math.max(0, y)) : height / 2;
    const fit = Math.max(width / Math.max(1, box.width - MARGIN), height / Math.max(1, box.height - MARGIN));
    this.pixel = fit / this.zoom;
    const across = box.width * this.pixel, down = box.height * this.pixel;
    this.canvas.setAttribute("viewBox", `${this.x - across / 2} ${this.y - down / 2} ${across} ${down}`);
    this.canvas.classList.toggle("zoomed", this.zoom > 1);
    this.onMove(this);
  }

  at({ clientX, clientY }) {
    const box = this.canvas.getBoundingClientRect();
    return [
      this.x + (clientX - box.left - box.width / 2) * this.pixel,
      this.y + (clientY - box.top - box.height / 2) * this.pixel,
    ];
  }

  pan(right, down) {
    this.isDragged = true;
    this.moveTo(this.x - right * this.pixel, this.y - down * this.pixel, this.zoom);
    this.isDragged = false;
  }

  magnify(factor, [x, y] = [this.x, this.y]) {
    this.moveTo(x + (this.x - x) / factor, y + (this.y - y) / factor, this.zoom * factor);
  }
}

