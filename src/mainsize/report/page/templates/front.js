// Shows the chosen point of a front beside another. front.py lays out the data.

const front = embedded(document.querySelector("#curve"));
const [frontMap] = maps;
const bytesOf = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
const allOptions = bytesOf(front.options);
const allMargins = new DataView(bytesOf(front.margins).buffer);

const fixed = (value, digits, signDisplay = "auto") =>
  value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay }).replace("-", "−");
const money = (value, sign) => fixed(value, front.points[front.count - 1][0] >= 1e4 ? 0 : 2, sign);
const wholePercent = (share) => Math.floor(100 * share + 1e-9); // rounded down, so as to promise no more
const percent = (share) => `${fixed(wholePercent(share), 0)}%`;
const priced = (heading) => (front.currency ? `${heading} (${front.currency})` : heading);

function designAt(index) {
  const [cost, energy, resilience, growth] = front.points[index];
  const options = front.slots.decision.map((decision) => allOptions[index * front.decisions + decision]);
  const margin = (_, junction) => allMargins.getInt16(2 * (index * front.junctions + junction), true) / front.marginSteps;
  return {
    cost, energy, resilience, growth,
    name: index < front.count ? `point ${index + 1}` : "the existing network",
    tightest: front.tightest[index],
    withstood: front.outagesWithstood[index],
    spare: front.contingencyMargins[index],
    review: front.reviews[index],
    items: options.map((option, slot) => front.items[front.slots.item[slot][option]]),
    prices: options.map((option, slot) => front.slots.price[slot][option]),
    margins: Array.from({ length: front.junctions }, margin), // negative where there is no limit
  };
}

function showTable(section, headers, firstNumber, rows, totals) {
  const row = (cells, tag) =>
    html("tr", {}, ...cells.slice(0, headers.length).map((text, column) => html(tag, { className: column >= firstNumber ? "number" : "" }, text)));
  const table = html("table", {}, html("thead", {}, row(headers, "th")),
    html("tbody", {}, ...rows.map((cells) => row(cells, "td"))), html("tfoot", {}, ...(totals ? [row(totals, "td")] : [])));
  document.querySelector(`${section} .scroll`).replaceChildren(...(rows.length ? [table] : []));
  return table;
}

function showFigures(one, other) {
  const against = (text) => (one.name === other.name ? "" : `${text} against ${other.name}`);
  const figure = (label, value, unit, detail) =>
    html("div", {}, html("dt", {}, label), html("dd", {}, html("strong", {}, value), ` ${unit}`, html("small", {}, detail)));
  const more = money(one.cost - other.cost, "always") + (other.cost ? ` (${fixed(100 * (one.cost / other.cost - 1), 1, "always")}%)` : "");
  const knowsGrowth = one.growth !== null && other.growth !== null;
  document.querySelector("#verdict .figures").replaceChildren(
    figure(one.energy ? "Cost, with energy" : "Cost", money(one.cost), front.currency, against(more)),
    figure("Resilience", fixed(one.resilience, 3), "", against(fixed(one.resilience - other.resilience, 3, "always"))),
    figure("Demand growth that it can bear", one.growth === null ? "Unknown" : percent(one.growth), "",
      knowsGrowth ? against(`${fixed(wholePercent(one.growth) - wholePercent(other.growth), 0, "always")} points`) : ""),
    front.outagesTried ? figure("Single outages withstood", fixed(one.withstood, 0), `of ${front.outagesTried}`,
      against(fixed(one.withstood - other.withstood, 0, "always"))) : "",
    one.spare === null ? "" : figure("To spare in the worst fire or outage", fixed(one.spare, 2), front.lengthUnit,
      other.spare === null ? "" : against(fixed(one.spare - other.spare, 2, "always"))),
  );
}

function showReview({ review }) {
  document.querySelector("#verdict").className = review.length ? "warned" : "passed";
  document.querySelector("#review").replaceChildren(...review.map((text) => html("p", { className: "fault" }, `${text}.`)));
}

function showMargins(one, other) {
  const others = new Map(other.tightest.map(([limit, margin]) => [limit, margin]));
  const rows = one.tightest.map(([limit, margin, place]) => [limit, place, margin, others.get(limit) ?? ""]);
  const headers = ["Limit", "Where", "To spare", ...(one.name === other.name ? [] : [`In ${other.name}`])];
  showTable("#margins", headers, 2, rows);
}

function showBill(one, other) {
  const lines = new Map();
  [one, other].forEach((design, side) => design.items.forEach((item, slot) => {
    if (!item.is_billed) return;
    if (!lines.has(item.label)) lines.set(item.label, { item, sums: [0, 0, 0, 0, 0, 0] });
    [1, front.slots.length[slot], design.prices[slot]].forEach((more, column) => (lines.get(item.label).sums[3 * side + column] += more));
  }));
  const sorted = [...lines.values()].sort((first, second) => first.item.diameter - second.item.diameter);
  const cells = (label, [pipes, length, cost, , otherLength, otherCost]) =>
    [label, fixed(pipes, 0), fixed(length, 0), money(cost), fixed(length - otherLength, 0, "exceptZero"), money(cost - otherCost, "exceptZero")];
  if (one.energy) sorted.push({ item: { label: "Energy, at present worth" }, sums: [0, 0, one.energy, 0, 0, other.energy] });
  const totals = [0, 1, 2, 3, 4, 5].map((column) => sorted.reduce((sum, { sums }) => sum + sums[column], 0));
  const headers = ["Size", "Pipes", `Length (${front.lengthUnit})`, priced("Cost")];
  if (one.name !== other.name) headers.push(`Length against ${other.name}`, `Cost against ${other.name}`);
  showTable("#bill", headers, 1, sorted.map(({ item, sums }) => cells(item.label, sums)), cells("Total", totals));
}

function showDifferences(one, other) {
  const MOST_ROWS = 30;
  const change = (slot) => one.prices[slot] - other.prices[slot];
  const slots = [...one.items.keys()].filter((slot) => one.items[slot].label !== other.items[slot].label);
  slots.sort((first, second) => Math.abs(change(second)) - Math.abs(change(first)));
  const rows = slots.slice(0, MOST_ROWS).map((slot) =>
    [frontMap.ids.link[front.slots.link[slot]], one.items[slot].label, other.items[slot].label, money(change(slot), "exceptZero")]);
  const table = showTable("#differences", ["Pipe", `In ${one.name}`, `In ${other.name}`, priced("Change in cost")], 3, rows);
  for (const row of table.tBodies[0].rows) linkToMap(row, "link");
  const rest = slots.length > MOST_ROWS ? ` These ${MOST_ROWS} change the cost most; the map shows them all.` : "";
  document.querySelector("#differences .caption").textContent = one.name === other.name
    ? "Choose another point to compare with."
    : `${fixed(slots.length, 0)} of ${fixed(one.items.length, 0)} between ${one.name} and ${other.name}.${rest}`;
}

function showMap(one, other) {
  const [diameters, margins, changes] = frontMap.drawing.layers;
  const unsized = diameters.swatches[0].links;
  for (const swatch of [...diameters.swatches.slice(1), ...margins.swatches, ...changes.swatches]) {
    Object.assign(swatch, { links: [], nodes: [] });
  }
  for (const layer of [margins, changes]) layer.swatches[0].links = [...unsized];
  const { link: pipeRows, node: nodeRows } = frontMap.rows;
  for (const link of unsized) pipeRows.set(frontMap.ids.link[link], []);
  front.slots.link.forEach((link, slot) => {
    const [own, theirs, id] = [one.items[slot], other.items[slot], frontMap.ids.link[link]];
    diameters.swatches[own.swatch]?.links.push(link);
    if (own.diameter) margins.swatches[0].links.push(link);
    const kind = own.label === theirs.label ? 0 : own.diameter < theirs.diameter ? 1 : own.diameter > theirs.diameter ? 2 : 3;
    if (kind || own.swatch >= 0) {
      changes.swatches[kind].links.push(link);
      pipeRows.set(id, [id, own.label, theirs.label]);
    } else pipeRows.delete(id);
  });
  one.margins.forEach((margin, junction) => {
    const id = frontMap.ids.node[junction];
    if (margin >= 0) margins.swatches[1 + front.marginEdges.filter((edge) => edge > margin).length].nodes.push(junction);
    nodeRows.set(id, [id, ...[margin, other.margins[junction]].map((each) => (each >= 0 ? fixed(each, 1) : ""))]);
  });
  changes.heading = `Against ${other.name}`;
  document.querySelector('#map .layers [aria-pressed="true"]').click();
  frontMap.describe(frontMap.pinned);
}

function followChoice() {
  const section = document.querySelector("#curve");
  const [slider, chosenBox, otherBox] = section.querySelectorAll("input");
  const isListed = (index) => Number.isInteger(index) && index >= 0 && index < front.count;
  let chosen = 0;
  let other = front.points.length > front.count ? front.count : 0;
  const curve = new Curve(section.querySelector("figure"), front.points.map(([cost]) => cost), front.count, choose);

  function choose(index, isOther) {
    if (isOther || index === front.count) other = index;
    else chosen = index;
    slider.value = chosenBox.value = chosen + 1;
    otherBox.value = other < front.count ? other + 1 : "";
    document.querySelector("#verdict h2").textContent = `Point ${chosen + 1} of ${front.count}`;
    document.querySelector("#verdict code span").textContent = chosen + 1;
    curve.show(chosen, other);
    const designs = [chosen, other].map(designAt);
    for (const show of [showFigures, showReview, showMargins, showBill, showDifferences, showMap]) show(...designs);
    // A page that frames this one can offer the chosen design's files.
    if (parent !== window) parent.postMessage({ point: chosen + 1 }, "*");
    try {
      history.replaceState(null, "", `#point=${chosen + 1}`);
    } catch {
      // A sandboxed frame may have no history, and a browser limits how often it is changed.
    }
  }

  const measure = section.querySelector("select");
  measure.onchange = () => {
    const [name, values, tick] = [
      ["Resilience", front.points.map((point) => point[2]), (value) => fixed(value, 3).replace(/0$/, "")],
      ["Demand growth", front.points.map((point) => point[3]), percent],
      ["Single outages withstood", front.outagesWithstood, (value) => fixed(value, Number.isInteger(value) ? 0 : 1)],
    ][measure.selectedIndex];
    curve.draw(values, tick);
    curve.show(chosen, other);
    section.querySelector("figcaption").textContent = `${name} against ${priced("cost")}` +
      `${curve.across.isLogarithmic ? ", on a logarithmic scale" : ""}. The ring marks the design that is compared with.`;
  };
  for (const input of [slider, chosenBox, otherBox]) {
    input.oninput = () => isListed(input.valueAsNumber - 1) && choose(input.valueAsNumber - 1, input === otherBox);
  }
  section.querySelector(".choose button")?.addEventListener("click", () => choose(front.count, true));
  const followAddress = () => {
    const index = Number(new URLSearchParams(location.hash.slice(1)).get("point")) - 1;
    choose(isListed(index) ? index : chosen, false);
  };
  addEventListener("hashchange", followAddress);
  measure.onchange();
  followAddress();
}

followChoice();
