// Making elements. Every string becomes a text node, so users' text can never become markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

function present(children) {
  return children.flat(Infinity).filter((child) => child != null && child !== false && child !== "");
}

// `selector` is a tag and its classes, such as "p.hint".
export function h(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  return fill(element, attributes, children);
}

export function shape(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function button(label, onclick, attributes = {}) {
  return h("button", { type: "button", onclick, ...attributes }, label);
}

export function disclosure(id, summary, ...children) {
  return h("details", { id }, h("summary", { id: `${id}-summary` }, summary), children);
}

export function busy(text) {
  return h("p.busy", { role: "status" }, text);
}

export function alert(text) {
  return h("p.error", { role: "alert" }, text);
}

// Each column is a heading, or `{number: heading}` for one that is set to the right.
export function table(columns, rows) {
  const row = (tag, cells) =>
    h("tr", {}, cells.map((cell, at) => h(columns[at].number == null ? tag : `${tag}.number`, {}, cell)));
  const head = row("th", columns.map((column) => column.number ?? column));
  return h("div.scroll", {}, h("table", {}, h("thead", {}, head), h("tbody", {}, rows.map((cells) => row("td", cells)))));
}

// Replace what an element holds. The focus, and whatever was unfolded, are found again by id.
export function redraw(container, ...children) {
  const focused = container.contains(document.activeElement) && document.activeElement.id;
  const folds = [...container.querySelectorAll("details[id]")].map(({ id, open }) => [id, open]);
  container.replaceChildren(...present(children));
  for (const [id, open] of folds) document.getElementById(id)?.toggleAttribute("open", open);
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

export function confirmed(question, verb) {
  return new Promise((resolve) => {
    const dialog = h("dialog", { "aria-label": question }, h("p", {}, question),
      h("div.buttons", {}, button("Cancel", () => dialog.close()), button(verb, () => dialog.close("yes"), { class: "danger" })));
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    };
    document.body.append(dialog);
    dialog.showModal();
  });
}

export function chooseFiles(multiple) {
  return new Promise((resolve) => {
    const input = h("input", { type: "file", multiple });
    input.onchange = input.oncancel = () => resolve([...input.files]);
    input.click();
  });
}

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
