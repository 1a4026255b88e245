// Choosing pipes or junctions on the map: one at a time, or all within a box.

import { button, h, redraw } from "./dom.js";
import { BLUE, GREY, ORANGE, PALE } from "./painter.js";

const DRAGS = { add: "Adds", remove: "Removes", pan: "Pans" };

export class Picker {
  drag = "add";

  // `onChange` is given the chosen ids, and `onFinish` nothing.
  constructor(map, label, elements, members, onChange, onFinish) {
    Object.assign(this, { map, label, elements, members, onChange, onFinish, kind: elements.kind });
    this.accepts = (index) => elements.has(index);
    map.picker = this;
    map.pin(null);
    this.show();
    map.canvas.focus();
  }

  drawsBox() {
    return this.drag !== "pan";
  }

  toggle(index) {
    if (!this.members.delete(index)) this.members.add(index);
    this.changed();
  }

  enclose(corner, other) {
    const isBetween = (value, axis) => (value - corner[axis]) * (value - other[axis]) <= 0;
    for (const index of this.elements.all) {
      if (this.map.geometry.middle(this.kind, index).every(isBetween)) this.members[this.drag === "add" ? "add" : "delete"](index);
    }
    this.changed();
  }

  changed() {
    this.onChange(this.elements.names(this.members));
    this.show();
  }

  show() {
    const { map, members } = this, links = [...map.geometry.link.keys()];
    const swatches = this.kind === "node"
      ? [{ colour: PALE, width: 1.4, links }, { colour: GREY, width: 5, nodes: this.elements.all }, { label: "Chosen", colour: ORANGE, width: 11, nodes: [...members] }]
      : [{ colour: GREY, width: 1.4, links }, { label: "Chosen", colour: BLUE, width: 5, links: [...members] }];
    map.setLayers([{ name: "", heading: this.label, swatches }]);
    const setDrag = (drag) => {
      this.drag = drag;
      this.show();
    };
    [map.tabs.hidden, map.banner.hidden] = [true, false];
    redraw(map.banner, h("span", {}, `Click a ${this.elements.noun}. Dragging:`),
      h("div.chips", { role: "group", "aria-label": "Dragging" }, Object.entries(DRAGS).map(([drag, label]) =>
        button(label, () => setDrag(drag), { id: `drag-${drag}`, "aria-pressed": String(drag === this.drag) }))),
      button("Done", () => this.finish(), { id: "picked", class: "primary" }));
  }

  // `isQuiet` is for when the form has moved on by itself, and has the focus.
  finish(isQuiet = false) {
    const { map } = this;
    [map.picker, map.tabs.hidden, map.banner.hidden] = [null, false, true];
    this.onFinish(isQuiet);
  }
}
