// The map. drawing.py decides what goes where, and layers.py in which colour; this draws it and handles the pointer.
// Elements that look alike share a path, so that the browser has hundreds of shapes and not tens of thousands.

function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

class Geometry {
  constructor(drawing) {
    const { x, y, start, end, bends } = drawing;
    // For each node and link, the x and y of each of its points in turn.
    this.node = x.map((_, node) => [x[node], y[node]]);
    this.link = start.map((from, link) => [...this.node[from], ...(bends[link] ?? []), ...this.node[end[link]]]);
  }

  path(kind, members) {
    return members.map((index) => `M${this[kind][index].join(" ")}h0`).join("");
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
    new ResizeObserver(() => this.moveTo(this.x, this.y, this.zoom)).observe(canvas.parentElement);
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

const SYMBOLS = {
  Reservoir: ["M-9 -7H9L0 9Z", "source"],
  Tank: ["M-7 -7H7V7H-7Z", "source"],
  Pump: ["M-6 0A6 6 0 1 1 6 0A6 6 0 1 1 -6 0M-2 -3L3 0L-2 3Z", "device"],
  Valve: ["M-6 -4L6 4V-4L-6 4Z", "device"],
  "Cut-set": ["M-6 0A6 6 0 1 1 6 0A6 6 0 1 1 -6 0M-4 4L4 -4", "cut"],
};

function stroke(d, { colour, width, dashed }) {
  const dashes = dashed ? "3 4" : "none";
  return svg("path", { d, class: "line", stroke: colour, style: `--width: ${width}px`, "stroke-dasharray": dashes });
}

function symbol(name) {
  const [d, kind] = SYMBOLS[name];
  return svg("path", { d, class: kind });
}

class NetworkMap {
  constructor(section) {
    const data = embedded(section);
    this.drawing = data.drawing;
    this.tables = { link: data.link, node: data.node };
    this.ids = { link: this.drawing.link_ids, node: this.drawing.node_ids };
    this.kinds = { link: this.drawing.link_kinds, node: this.drawing.node_kinds };
    this.geometry = new Geometry(this.drawing);
    this.rows = {};
    for (const [kind, table] of Object.entries(this.tables)) {
      this.rows[kind] = new Map(table.rows.map((row) => [row[0], row]));
    }

    this.section = section;
    this.canvas = section.querySelector("svg");
    this.details = section.querySelector(".details");
    this.colouring = svg("g");
    this.highlight = svg("path", { class: "line highlight" });
    this.marks = this.findMarks();
    this.canvas.append(this.failures(), this.highlight, this.colouring, ...this.marks.map((mark) => mark.element));
    this.camera = new Camera(this.canvas, this.drawing, (camera) => this.rescale(camera));
    this.pinned = null;
  }

  paths(swatch) {
    const PER_PATH = 200;
    const paths = [];
    for (const [kind, members] of [["link", swatch.links], ["node", swatch.nodes]]) {
      for (let first = 0; first < members.length; first += PER_PATH) {
        paths.push(stroke(this.geometry.path(kind, members.slice(first, first + PER_PATH)), swatch));
      }
    }
    return paths;
  }

  get failing() {
    const { failing_links: links, failing_nodes: nodes } = this.drawing;
    return { label: "Limit broken", colour: "#ff5c6c", width: 15, links, nodes };
  }

  failures() {
    return svg("g", { class: "failures" }, ...this.paths(this.failing));
  }

  findMarks() {
    const MOST_LABELS = 16;
    const found = this.drawing.cut_set.map((index) => ["Cut-set", "link", index]);
    this.kinds.link.forEach((name, index) => {
      if (name !== "Pipe") found.push([name === "Pump" ? name : "Valve", "link", index]);
    });
    const others = found.length;
    this.kinds.node.forEach((name, index) => name === "Junction" || found.push([name, "node", index]));
    return found.map(([name, kind, index]) => {
      const element = svg("g", {}, symbol(name));
      if (kind === "node" && found.length - others <= MOST_LABELS) {
        element.append(svg("text", { y: -12 }, this.ids.node[index]));
      }
      return { name, kind, element, place: this.geometry.middle(kind, index).join(" ") };
    });
  }

  // Lines and symbols keep their size on screen, and shrink where the network is too dense for it.
  rescale({ pixel, zoom, canvas }) {
    const spacing = (canvas.clientWidth * zoom) / Math.sqrt(this.ids.link.length);
    const weight = Math.min(1, Math.max(0.35, Math.round(spacing / 3) / 10));
    canvas.style.setProperty("--weight", weight);
    for (const { kind, element, place } of this.marks) {
      const size = kind === "node" ? 1 : Math.max(0.6, weight);
      element.setAttribute("transform", `translate(${place}) scale(${pixel * size})`);
    }
  }

  show(layer) {
    const swatches = layer.swatches.filter((swatch) => swatch.links.length + swatch.nodes.length);
    this.colouring.replaceChildren(...swatches.flatMap((swatch) => this.paths(swatch)));
    const entry = (picture, label, count) =>
      html("li", {}, svg("svg", { viewBox: "-14 -9 28 18" }, picture), html("span", {}, label),
        html("small", {}, count.toLocaleString("en")));
    const sample = (swatch) =>
      entry(stroke(swatch.nodes.length ? "M0 0h0" : "M-8 0H8", swatch), swatch.label,
        swatch.links.length + swatch.nodes.length);
    const key = [this.failing].filter(({ links, nodes }) => links.length + nodes.length).map(sample);
    for (const name of Object.keys(SYMBOLS)) {
      const count = this.marks.filter((mark) => mark.name === name).length;
      if (count) key.push(entry(symbol(name), name, count));
    }
    this.section.querySelector(".legend").replaceChildren(
      html("h3", {}, layer.heading),
      html("ul", {}, ...swatches.filter((swatch) => swatch.label).map(sample)),
      html("ul", {}, ...key),
    );
  }

  under(event) {
    const reach = (event.pointerType === "touch" ? 20 : 10) * this.camera.pixel;
    // A parallel pipe that was not laid has no row.
    const isDrawn = (link) => this.kinds.link[link] !== "Pipe" || this.rows.link.has(this.ids.link[link]);
    return this.geometry.nearest(...this.camera.at(event), reach, isDrawn);
  }

  describe(target) {
    this.details.hidden = !target;
    this.highlight.setAttribute("d", target ? this.geometry.path(target.kind, [target.index]) : "");
    if (!target) return;
    const { kind, index } = target;
    const id = this.ids[kind][index];
    const facts = (this.rows[kind].get(id) ?? []).flatMap((text, column) =>
      column && text ? [html("dt", {}, this.tables[kind].headers[column]), html("dd", {}, text)] : []);
    this.details.replaceChildren(html("h3", {}, `${this.kinds[kind][index]} ${id}`), html("dl", {}, ...facts));
    this.details.classList.toggle("right", this.geometry.middle(kind, index)[0] < this.camera.x);
  }

  pin(target) {
    this.describe((this.pinned = target));
  }

  locate(target) {
    const zoom = Math.max(this.camera.zoom, Math.sqrt(this.ids.link.length) / 8);
    this.camera.moveTo(...this.geometry.middle(target.kind, target.index), zoom);
    this.pin(target);
  }

  // A pipe and a node may have the same id.
  find(id, kinds = ["link", "node"]) {
    return kinds.map((kind) => ({ kind, index: this.ids[kind].indexOf(id) })).filter(({ index }) => index >= 0);
  }
}

function followPointer(map) {
  const { canvas, camera } = map;
  const held = new Map();
  let travelled = 0;
  canvas.onpointerdown = (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    travelled = held.size ? Infinity : 0;
    held.set(event.pointerId, event);
  };
  canvas.onpointermove = (event) => {
    const before = held.get(event.pointerId);
    if (!before) return map.describe(map.under(event) ?? map.pinned);
    held.set(event.pointerId, event);
    const apart = (one, other) => Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY);
    const other = [...held.values()].find((each) => each !== event);
    travelled += apart(event, before);
    if (other) camera.magnify(apart(event, other) / apart(before, other) || 1, camera.at(other));
    else camera.pan(event.clientX - before.clientX, event.clientY - before.clientY);
  };
  canvas.onpointerup = (event) => {
    if (held.delete(event.pointerId) && travelled < 6) map.pin(map.under(event));
  };
  canvas.onpointercancel = (event) => held.delete(event.pointerId);
  canvas.onpointerleave = () => map.describe(map.pinned);
  canvas.ondblclick = (event) => camera.magnify(2, camera.at(event));

  // The wheel goes on scrolling the page if it was doing so, or if there is no more network to show.
  let scrolledAt = -Infinity;
  addEventListener("scroll", (event) => (scrolledAt = event.timeStamp));
  canvas.addEventListener("wheel", (event) => {
    const isScrolling = event.timeStamp - scrolledAt < 400 || (camera.zoom === 1 && event.deltaY > 0);
    if (isScrolling && !event.ctrlKey) return;
    event.preventDefault();
    camera.magnify(Math.exp(-event.deltaY * (event.deltaMode ? 0.08 : 0.003)), camera.at(event));
  }, { passive: false });
}

function followControls(map) {
  const { section, camera } = map;
  const [zoomIn, zoomOut, fit] = section.querySelectorAll(".zoom button");
  const keys = {
    "+": (zoomIn.onclick = () => camera.magnify(2)),
    "-": (zoomOut.onclick = () => camera.magnify(0.5)),
    0: (fit.onclick = () => camera.moveTo(0, 0, 1)),
    Escape: () => map.pin(null),
    ArrowLeft: () => camera.pan(60, 0),
    ArrowRight: () => camera.pan(-60, 0),
    ArrowUp: () => camera.pan(0, 60),
    ArrowDown: () => camera.pan(0, -60),
  };
  map.canvas.onkeydown = (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    keys[event.key]();
  };

  const buttons = [...section.querySelectorAll(".layers button")];
  buttons.forEach((button, index) => {
    button.onclick = () => {
      for (const each of buttons) each.setAttribute("aria-pressed", each === button);
      map.show(map.drawing.layers[index]);
    };
  });
  buttons[0].click();

  const search = section.querySelector("input");
  let presses = 0;
  search.oninput = () => {
    presses = 0;
    search.setCustomValidity("");
  };
  search.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    const matches = map.find(search.value.trim());
    if (matches.length) return map.locate(matches[presses++ % matches.length]);
    search.setCustomValidity("No pipe or node has this id.");
    search.reportValidity();
  };
  document.addEventListener("locate", ({ detail }) => {
    map.locate(map.find(detail.id, [detail.kind])[0]);
    section.scrollIntoView();
  });
}

for (const section of document.querySelectorAll("#map")) {
  const map = new NetworkMap(section);
  followPointer(map);
  followControls(map);
}
