// What the pointer, the keys and the buttons do to the map.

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

const maps = Array.from(document.querySelectorAll("#map"), (section) => new NetworkMap(section));
for (const map of maps) {
  followPointer(map);
  followControls(map);
}
