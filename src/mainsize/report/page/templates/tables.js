// Long tables grow on request, and an id in a first column leads to the map.
// Users' text is only ever appended as text, here and in map.js.
"use strict";

function html(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function embedded(parent) {
  return JSON.parse(parent.querySelector("script").textContent);
}

function linkToMap(row, kind) {
  const id = row.cells[0].textContent;
  const onclick = () => document.dispatchEvent(new CustomEvent("locate", { detail: { kind, id } }));
  if (kind) row.cells[0].replaceChildren(html("button", { title: "Show on the map", onclick }, id));
}

for (const listing of document.querySelectorAll(".listing")) {
  const ROWS_AT_ONCE = 1000;
  const table = listing.querySelector("table");
  const body = table.tBodies[0];
  for (const row of body.rows) linkToMap(row, table.dataset.finds);

  const more = listing.querySelector(".more");
  let rest;
  more?.querySelector("button").addEventListener("click", () => {
    rest ??= embedded(more);
    const classes = Array.from(table.tHead.rows[0].cells, (cell) => cell.className);
    for (const cells of rest.splice(0, ROWS_AT_ONCE)) {
      const row = html("tr", {}, ...cells.map((text, column) => html("td", { className: classes[column] }, text)));
      linkToMap(body.appendChild(row), table.dataset.finds);
    }
    more.querySelector("span").textContent = body.rows.length.toLocaleString("en");
    more.hidden = !rest.length;
  });
}

