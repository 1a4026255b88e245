// A map with its layers, legend and search box. `Geometry` and `Camera` are the report's own, from geometry.js.

import { button, h, redraw, shape } from "./dom.js";
import { listen } from "./gestures.js";
import { Painter, SYMBOLS, symbolOf } from "./painter.js";
import { number } from "./words.js";

const SLOW_FRAME_MILLISECONDS = 25, REST_MILLISECONDS = 150;
let mapCount = 0;

export class NetworkMap {
  // The screen that shows the map may replace these four hooks. A target is `{kind, index}`, of kind "node" or "link".
  facts = () => [];
  isDrawn = () => true;
  onPin = () => {};
  onMove = () => {};
  // The `Picker`, while elements are being picked.
  picker = null;

  constructor(drawing, name = "Map") {
    Object.assign(this, { drawing, geometry: new Geometry(drawing), id: `map${++mapCount}`, layers: [], slowness: 0 });
    const lengths = this.geometry.link.map((points) => Math.hypot(points[0] - points.at(-2), points[1] - points.at(-1)));
    this.typicalLength = Float64Array.from(lengths).sort()[lengths.length >> 1];
    this.marks = ["link", "node"].flatMap((kind) => drawing[`${kind}_kinds`].flatMap((own, index) =>
      symbolOf(own) ? [{ symbol: symbolOf(own), kind, index, id: drawing[`${kind}_ids`][index] }] : []));
    this.picture = h("canvas", { "aria-hidden": "true" });
    this.canvas = h("canvas.overlay", {
      tabindex: 0,
      role: "application",
      "aria-label": `${name}. Arrow keys pan, plus and minus zoom, and Enter picks what is under the cross.`,
    });
    this.tabs = h("div.chips", { role: "group", "aria-label": "Colour by" });
    this.details = h("div.details", { role: "status", hidden: true });
    this.banner = h("div.picking", { hidden: true });
    this.legend = h("div.legend");
    const zoom = h("div.zoom", {},
      button("+", () => this.camera.magnify(2), { "aria-label": "Zoom in" }),
      button("−", () => this.camera.magnify(0.5), { "aria-label": "Zoom out" }),
      button("Fit", () => this.camera.moveTo(0, 0, 1), { "aria-label": "Show the whole network" }));
    this.element = h("section.map", { "aria-label": name },
      h("div.toolbar", {}, this.tabs, this.banner, this.searchBox()),
      h("div.view", {}, this.picture, this.canvas, h("div.cross"), this.details, zoom),
      this.legend);
    this.camera = new Camera(this.canvas, drawing, () => this.moved());
    listen(this);
  }

  searchBox() {
    let presses = 0;
    const onkeydown = ({ key, target }) => {
      target.setCustomValidity("");
      if (key !== "Enter") {
        presses = 0;
        return;
      }
      const found = ["link", "node"].map((kind) => this.find(kind, target.value.trim())).filter(Boolean);
      if (found.length) return this.locate(found[presses++ % found.length]);
      target.setCustomValidity("No pipe or node has this id.");
      target.reportValidity();
    };
    return h("input", { type: "search", placeholder: "Find an id", "aria-label": "Find a pipe or node by its id", onkeydown });
  }

  find(kind, id) {
    const index = this.drawing[`${kind}_ids`].indexOf(id);
    return index < 0 ? null : { kind, index };
  }

  idOf({ kind, index }) {
    return this.drawing[`${kind}_ids`][index];
  }

  // A layer is `{name, heading, swatches}`. The one on show stays so, unless another is named.
  setLayers(layers, name = this.layer?.name) {
    this.layers = layers;
    this.layer = layers.find((layer) => layer.name === name) ?? layers[0];
    redraw(this.tabs, layers.map((layer, at) =>
      button(layer.name, () => this.setLayers(this.layers, layer.name), { id: `${this.id}-layer${at}`, "aria-pressed": String(layer === this.layer) })));
    this.showLegend();
    this.repaint();
  }

  showLegend() {
    const entry = (picture, label, count) =>
      h("li", {}, shape("svg", { viewBox: "-11 -10 22 20", "aria-hidden": "true" }, picture), h("span", {}, label), h("small", {}, number(count)));
    const samples = this.layer.swatches.flatMap(({ label, colour, width, dashed, links = [], nodes = [] }) => {
      const line = { d: nodes.length ? "M0 0h0" : "M-7 0h14", stroke: colour, "stroke-width": width, "stroke-linecap": "round", "stroke-dasharray": dashed && "3 4" };
      return label && links.length + nodes.length ? [entry(shape("path", line), label, links.length + nodes.length)] : [];
    });
    const symbols = Object.entries(SYMBOLS).flatMap(([name, { path, fill, stroke }]) => {
      const count = this.marks.filter(({ symbol }) => symbol === name).length;
      return count ? [entry(shape("path", { d: path, fill, stroke }), name, count)] : [];
    });
    redraw(this.legend, h("ul", {}, h("li", {}, h("strong", {}, this.layer.heading)), samples, symbols), this.drawing.caveat && h("p.hint", {}, this.drawing.caveat));
  }

  // A picture that is slow to draw is slid and stretched instead, until the camera comes to rest.
  moved() {
    const { camera, painted, picture } = this;
    if (!camera) return;
    this.onMove(camera);
    clearTimeout(this.resting);
    if (this.slowness < SLOW_FRAME_MILLISECONDS || painted.size !== `${picture.clientWidth} ${picture.clientHeight}`) return this.repaint();
    const shift = [painted.x - camera.x, painted.y - camera.y].map((distance) => `${distance / camera.pixel}px`);
    picture.style.transform = `translate(${shift}) scale(${painted.pixel / camera.pixel})`;
    this.resting = setTimeout(() => this.repaint(), REST_MILLISECONDS);
    this.paintOverlay();
  }

  repaint() {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => {
      const { camera, picture } = this, began = performance.now();
      const painter = new Painter(picture, this);
      painter.junctions();
      for (const swatch of this.layer?.swatches ?? []) painter.swatch(swatch);
      painter.symbols(this.marks);
      picture.style.transform = "";
      this.painted = { x: camera.x, y: camera.y, pixel: camera.pixel, size: `${picture.clientWidth} ${picture.clientHeight}` };
      this.paintOverlay();
      setTimeout(() => (this.slowness = performance.now() - began)); // the browser draws after this frame's script
    });
  }

  paintOverlay(box) {
    const painter = new Painter(this.canvas, this);
    for (const { kind, index } of new Set([this.pinned, this.pointed].filter(Boolean))) {
      painter.swatch({ colour: "#ff4fd866", width: 16 / painter.weight, [`${kind}s`]: [index] });
    }
    if (box) painter.box(...box);
  }

  near([x, y], pixels) {
    const reach = pixels * this.camera.pixel, { picker, geometry } = this;
    if (!picker) return geometry.nearest(x, y, reach, this.isDrawn);
    // The other kind of element is left out, so that it cannot hide what is to be picked.
    const only = Object.assign(Object.create(geometry), picker.kind === "node" ? { link: [] } : { node: [] });
    const target = only.nearest(x, y, reach, picker.accepts);
    return target && picker.accepts(target.index) ? target : null;
  }

  describe(target) {
    const shown = (this.pointed = target ?? this.pinned);
    this.details.hidden = !shown;
    this.paintOverlay();
    if (!shown) return;
    const facts = this.facts(shown).filter(([, value]) => value).map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]);
    redraw(this.details, h("strong", {}, `${this.drawing[`${shown.kind}_kinds`][shown.index]} ${this.idOf(shown)}`), h("dl", {}, facts));
    this.details.classList.toggle("right", this.geometry.middle(shown.kind, shown.index)[0] < this.camera.x);
  }

  choose(target) {
    if (!this.picker) return this.pin(target);
    if (target) this.picker.toggle(target.index);
    this.describe(target);
  }

  pin(target) {
    this.describe((this.pinned = target));
    this.onPin(target);
  }

  locate(target) {
    if (!target) return;
    const zoom = Math.max(this.camera.zoom, Math.sqrt(this.geometry.link.length) / 8);
    this.camera.moveTo(...this.geometry.middle(target.kind, target.index), zoom);
    this.pin(target);
  }
}

// A layer with a red outline under whatever breaks a limit.
export function withFailures(layer, { failing_links: links, failing_nodes: nodes }) {
  const isMarked = (swatch) => swatch.nodes?.length;
  const failures = { label: "Limit broken", colour: "#ff8f9a", width: layer.swatches.some(isMarked) ? 13 : 11, links, nodes };
  return { ...layer, swatches: [failures, ...layer.swatches] };
}

// Show the map of a report, as `GET jobs/ID/map` gives it. `own` layers go first.
export function showReported(map, { drawing, ...tables }, own = []) {
  const rows = { link: new Map(tables.link.rows.map((row) => [row[0], row])), node: new Map(tables.node.rows.map((row) => [row[0], row])) };
  map.facts = (target) => (rows[target.kind].get(map.idOf(target)) ?? []).map((text, at) => [tables[target.kind].headers[at], text]).slice(1);
  // A parallel pipe that was not laid has no row.
  map.isDrawn = (link) => drawing.link_kinds[link] !== "Pipe" || rows.link.has(drawing.link_ids[link]);
  map.setLayers([...own, ...drawing.layers.map((layer) => withFailures(layer, drawing))]);
  map.describe(null);
}
