// The map. drawing.py decides what goes where, and layers.py in which colour; this draws it.
// Elements that look alike share a path, so that the browser has hundreds of shapes and not tens of thousands.

function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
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
    this.picture = section.querySelector(".picture");
    this.canvas = section.querySelector(".overlay");
    this.details = section.querySelector(".details");
    this.colouring = svg("g");
    this.highlight = svg("path", { class: "line highlight" });
    this.marks = this.findMarks();
    this.picture.append(svg("g", { class: "failures" }, ...this.paths(this.failing)), this.colouring);
    const MOST_DOTS = 150;
    if (this.ids.node.length <= MOST_DOTS) {
      this.colouring.before(...this.paths({ colour: "#8b97a3", width: 6, links: [], nodes: [...this.ids.node.keys()] }));
    }
    this.canvas.append(this.highlight, ...this.marks.map((mark) => mark.element));
    this.camera = new Camera(this.canvas, this.drawing, (camera) => this.follow(camera));
    this.pinned = null;
  }

  paths(swatch) {
    const PER_PATH = 50;
    const paths = [];
    for (const [kind, members] of [["link", swatch.links], ["node", swatch.nodes]]) {
      // Neighbours share a path, so that the browser can skip what is out of view.
      const sorted = members.slice().sort((one, other) => this.geometry.order(kind, one) - this.geometry.order(kind, other));
      for (let first = 0; first < sorted.length; first += PER_PATH) {
        paths.push(stroke(this.geometry.path(kind, sorted.slice(first, first + PER_PATH)), swatch));
      }
    }
    return paths;
  }

  get failing() {
    const { failing_links: links, failing_nodes: nodes } = this.drawing;
    return { label: "Limit broken", colour: "#ff5c6c", width: 15, links, nodes };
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
      const isBroken = kind === "node" && this.drawing.failing_nodes.includes(index);
      const element = svg("g", { class: isBroken ? "broken" : "" }, symbol(name));
      if (kind === "node" && found.length - others <= MOST_LABELS) {
        element.append(svg("text", { y: -12 }, this.ids.node[index]));
      }
      return { name, kind, element, place: this.geometry.middle(kind, index).join(" ") };
    });
  }

  // Lines and symbols keep their size on screen, and shrink where the network is too dense for it.
  follow({ x, y, pixel, zoom, canvas }) {
    const spacing = (canvas.clientWidth * zoom) / Math.sqrt(this.ids.link.length);
    const weight = Math.min(1, Math.max(0.35, Math.round(spacing / 3) / 10));
    for (const { kind, element, place } of this.marks) {
      const size = kind === "node" ? 1 : Math.max(0.6, weight);
      element.setAttribute("transform", `translate(${place}) scale(${pixel * size})`);
    }

    const redraw = () => {
      this.drawn = { x, y, pixel, width: canvas.clientWidth };
      this.picture.setAttribute("viewBox", canvas.getAttribute("viewBox"));
      this.picture.style.setProperty("--weight", weight);
      this.picture.style.transform = "";
    };
    const QUICK_TO_DRAW = 1500, REST_MILLISECONDS = 200;
    clearTimeout(this.timer);
    if (this.ids.link.length < QUICK_TO_DRAW || this.drawn?.width !== canvas.clientWidth) return redraw();
    // A large network's last picture is slid and stretched instead, until the camera comes to rest.
    const shift = `${(this.drawn.x - x) / pixel}px, ${(this.drawn.y - y) / pixel}px`;
    this.picture.style.transform = `translate(${shift}) scale(${this.drawn.pixel / pixel})`;
    this.timer = setTimeout(redraw, REST_MILLISECONDS);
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
    // The cut-set belongs to the search, and elsewhere would bury what is to be built.
    const isShown = (mark) => mark.name !== "Cut-set" || layer.name === "Subnetwork";
    for (const mark of this.marks) mark.element.style.display = isShown(mark) ? "" : "none";
    for (const name of Object.keys(SYMBOLS)) {
      const count = this.marks.filter((mark) => mark.name === name && isShown(mark)).length;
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

