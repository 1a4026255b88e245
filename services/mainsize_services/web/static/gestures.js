// What the mouse, fingers and keys do to a map.

const CLICK_PIXELS = 6, STEP_PIXELS = 60, FINE_STEP_PIXELS = 8;
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

const apart = (one, other) => Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY);

function followPointers(map) {
  const { canvas, camera } = map, pointers = new Map();
  const under = (event) => map.near(camera.at(event), event.pointerType === "touch" ? 22 : 10);
  let press = null;
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event);
    const isPlain = pointers.size === 1 && event.button === 0;
    press = isPlain ? { event, corner: map.picker?.drawsBox() && camera.at(event), hasMoved: false } : null;
  };
  canvas.onpointermove = (event) => {
    const last = pointers.get(event.pointerId);
    if (!last) return map.describe(under(event));
    pointers.set(event.pointerId, event);
    if (press) press.hasMoved ||= apart(event, press.event) > CLICK_PIXELS;
    if (press?.corner) return map.paintOverlay([press.corner, camera.at(event)]);
    const second = [...pointers.values()].find((other) => other !== event);
    if (second) camera.magnify(apart(event, second) / apart(last, second) || 1, camera.at(second));
    else camera.pan(event.clientX - last.clientX, event.clientY - last.clientY);
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => {
    pointers.delete(event.pointerId);
    if (press && event.type === "pointerup") {
      if (!press.hasMoved) map.choose(under(event));
      else if (press.corner) map.picker?.enclose(press.corner, camera.at(event));
    }
    press = null;
    map.paintOverlay();
  };
  canvas.onpointerleave = () => map.describe(null);
  canvas.oncontextmenu = (event) => event.preventDefault(); // the right button pans
  canvas.ondblclick = (event) => map.picker || camera.magnify(2, camera.at(event));
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    camera.magnify(2 ** (-event.deltaY / (event.deltaMode ? 9 : 240)), camera.at(event));
  }, { passive: false });
}

function followKeys(map) {
  const { camera } = map, underCross = () => map.near([camera.x, camera.y], 30);
  const commands = {
    "+": () => camera.magnify(2),
    "=": () => camera.magnify(2),
    "-": () => camera.magnify(0.5),
    0: () => camera.moveTo(0, 0, 1),
    Enter: () => map.choose(underCross()),
    Escape: () => (map.picker ? map.picker.finish() : map.pin(null)),
  };
  map.canvas.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !(ARROWS[event.key] || commands[event.key])) return;
    event.preventDefault();
    if (commands[event.key]) return commands[event.key]();
    camera.pan(...ARROWS[event.key].map((way) => way * (event.shiftKey ? FINE_STEP_PIXELS : STEP_PIXELS)));
    map.describe(underCross());
  };
}

export function listen(map) {
  followPointers(map);
  followKeys(map);
}
