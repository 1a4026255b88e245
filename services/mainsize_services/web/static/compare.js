// Two results side by side, with the pipes in which they differ.

import { get } from "./api.js";
import { busy, h, redraw, table } from "./dom.js";
import { NetworkMap, showReported } from "./map.js";
import { BLUE, ORANGE, PALE } from "./painter.js";
import { findings, headline } from "./verdict.js";
import { counted, moment, number } from "./words.js";

const MOST_ROWS = 500;

// A side is a job's id, and may have the number of a point of its front after a full stop.
async function load(side, signal) {
  const [id, point] = side.split("."), query = point ? { point } : {};
  const job = await get(`jobs/${id}`, { signal });
  const record = await get(`jobs/${id}/files/result.json`, { query, signal }), drawn = await get(`jobs/${id}/map`, { query, signal });
  const link = h("a", { href: `#/jobs/${id}${point ? `?point=${point}` : ""}` }, job.name, job.settings.front && `, design ${point ?? 1}`);
  // A pipe that one problem does not size has the diameter that its report gives it.
  const column = drawn.link.headers.findIndex((header) => header.startsWith("Diameter"));
  const reported = drawn.link.rows.map((row) => [row[0], Number(row[column]?.replaceAll(",", "")) || 0]);
  const diameters = new Map([...reported, ...Object.entries(record.diameters)]);
  return { job, link, record, drawn, diameters, map: new NetworkMap(drawn.drawing, `Map of ${job.name}`) };
}

// 1 if the pipe is larger on this side, -1 if it is smaller, and 0 if it is the same.
function compareSize(side, other, pipe) {
  const difference = (side.diameters.get(pipe) ?? 0) - (other.diameters.get(pipe) ?? 0);
  return Math.abs(difference) < 0.06 ? 0 : Math.sign(difference); // reports round to a tenth
}

function differenceLayer(side, other) {
  const { link_ids: ids, link_kinds: kinds } = side.drawn.drawing;
  const present = [...ids.keys()].filter((link) => kinds[link] !== "Pipe" || side.diameters.get(ids[link]) || other.diameters.get(ids[link]));
  const where = (sign) => present.filter((link) => compareSize(side, other, ids[link]) === sign);
  const swatches = [
    { label: "The same", colour: PALE, width: 1.6, links: where(0) },
    { label: "Smaller or absent here", colour: ORANGE, width: 4, links: where(-1) },
    { label: "Larger here", colour: BLUE, width: 4, links: where(1) },
  ];
  return { name: "Differences", heading: "Diameter", swatches };
}

function moveTogether(maps) {
  let isFollowing = false;
  maps.forEach((map, at) => {
    map.onMove = ({ x, y, zoom }) => {
      if (isFollowing) return;
      isFollowing = true;
      Object.assign(maps[1 - at].camera, { isDragged: map.camera.isDragged }).moveTo(x, y, zoom);
      maps[1 - at].camera.isDragged = isFollowing = false;
    };
  });
}

function differences(sides) {
  const [first, second] = sides;
  const pipes = [...new Set([...first.diameters.keys(), ...second.diameters.keys()])].filter((pipe) => compareSize(first, second, pipe));
  const locate = (pipe) => {
    for (const { map } of sides) map.locate(map.find("link", pipe));
    first.map.element.scrollIntoView({ block: "nearest" });
  };
  const size = ({ diameters }, pipe) => (diameters.get(pipe) ? number(diameters.get(pipe), 2) : "none");
  return h("section.differences", {}, h("h2", {}, pipes.length ? `The diameters differ in ${counted(pipes.length, "pipe")}` : "The diameters are the same"),
    pipes.length > 0 && table(["Pipe", ...sides.map(({ record }, at) => ({ number: `${at ? "Right" : "Left"} (${record.units.diameter})` }))],
      pipes.slice(0, MOST_ROWS).map((pipe) => [h("button.link", { onclick: () => locate(pipe) }, pipe), size(first, pipe), size(second, pipe)])),
    pipes.length > MOST_ROWS && h("p.hint", {}, `These are the first ${MOST_ROWS}. The maps show all.`));
}

export async function showComparison({ root, signal }, ...ids) {
  document.title = "Two results · Mainsize";
  redraw(root, h("div.sheet", {}, busy("Loading both results.")));
  const sides = await Promise.all(ids.map((id) => load(id, signal)));
  const [first, second] = sides.map(({ drawn, record }) => `${[...drawn.drawing.node_ids].sort()} ${record.units.diameter}`);
  const isAlike = first === second;
  const columns = sides.map(({ job, link, record, map }, at) => h("div.side", {},
    h("div", {}, h("h2", {}, link), h("p.hint", {}, moment(job.create_time))),
    headline(record, at && sides[0].record), map.element,
    h("div", {}, findings(record, (kind, id) => map.locate(map.find(kind, id)), `notes${at}`))));
  redraw(root, h("div.sheet.broad", {}, h("h1", {}, "Two results"), h("div.sides", {}, columns),
    isAlike ? differences(sides) : h("p.notice", {}, "These are different networks, so their pipes are not compared.")));
  sides.forEach((side, at) => showReported(side.map, side.drawn, isAlike ? [differenceLayer(side, sides[1 - at])] : []));
  if (isAlike) moveTogether(sides.map(({ map }) => map));
}
