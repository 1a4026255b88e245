// One control for each kind of field. A control edits one key of one table of the draft.
// `form.changed()` tells of a new value, and `form.changed(true)` of one that changes what the form shows.

import { button, chooseFiles, h } from "./dom.js";
import { draft } from "./draft.js";
import { FIELDS, GOALS, goalOf } from "./fields.js";
import { partsOf, written } from "./selection.js";
import { counted } from "./words.js";

const TABLES = /^(?!.*\.(inp|net|toml)$)/i;
const ACTIONS = { keep: "Keep", replace: "Replace", parallel: "Lay a parallel pipe", reline: "Reline" };

// A number where it plainly is one. Anything else, such as "40 psi", is for the server to read.
function typed(text) {
  text = text.trim();
  const plain = text.replace(/^(-?\d+),(\d{1,2})$/, "$1.$2");
  return /^-?(\d{1,15}(\.\d*)?|\.\d+)$/.test(plain) ? Number(plain) : text;
}

function textBox({ form, id, value, set, spec }, shown = value ?? "", read = typed) {
  const unit = h("span.unit", {}, spec.suffix ?? draft.network?.units[spec.unit]);
  const showUnit = (text) => (unit.hidden = spec.kind !== "pairs" && /[a-z%]/i.test(text));
  const oninput = ({ target }) => {
    showUnit(target.value);
    set(read(target.value));
    form.changed();
  };
  showUnit(String(shown));
  const input = h("input", { id, value: shown, placeholder: spec.placeholder, autocomplete: "off", spellcheck: "false", oninput });
  return [h("label", { for: id }, spec.label), h("div.box", {}, input, unit)];
}

function pairs(field) {
  const shown = Object.entries(field.value ?? {}).map((pair) => pair.join(" = ")).join(", ");
  return textBox(field, shown, (text) => {
    const given = text.split(/[,;]/).filter((part) => part.trim()).map((part) => part.split("="));
    return given.length ? Object.fromEntries(given.map(([junction, flow = ""]) => [junction.trim(), typed(flow)])) : "";
  });
}

export function tick(type, id, label, checked, onchange, name) {
  return h("label.tick", {}, h("input", { type, id, name, checked, onchange: ({ target }) => onchange(target.checked) }), label);
}

function flag({ form, id, value, set, spec }) {
  return tick("checkbox", id, spec.label, value === spec.on, (isOn) => {
    set(isOn ? spec.on : "");
    form.changed();
  });
}

function menu(id, choices, value, onchange) {
  const known = choices.some(([own]) => own === value) ? choices : [...choices, [value, String(value)]];
  return h("select", { id, onchange: ({ target }) => onchange(known[target.selectedIndex][0]) },
    known.map(([own, label]) => h("option", { selected: own === value }, label)));
}

function choice({ form, id, value, set, spec }) {
  return [h("label", { for: id }, spec.label), menu(id, spec.choices, value ?? "", (chosen) => {
    set(chosen);
    form.changed();
  })];
}

async function newFile() {
  const files = await chooseFiles(false);
  await draft.read(files);
  return files[0]?.name;
}

function file({ form, id, value = "", set, spec }) {
  const names = draft.namesOf(spec.pattern ?? TABLES).map((name) => [name, name]);
  const absent = value && !draft.files.has(value) ? [[value, `${value} (not added yet)`]] : [];
  const use = (name) => {
    if (name != null) set(name);
    form.changed(true);
  };
  return [h("label", { for: id }, spec.label), h("div.row", {},
    menu(id, [["", "None"], ...names, ...absent], value, use),
    button("Browse…", async () => use(await newFile()), { id: `${id}-browse`, "aria-label": `Browse for: ${spec.label}` }))];
}

function actions({ form, id, value, set, spec, inherited }) {
  const chosen = [value ?? inherited ?? []].flat().filter((action) => action !== "build");
  const use = (list) => {
    set(list.length ? list : inherited?.length ? ["build"] : "");
    form.changed(true);
  };
  const toggle = (action, isOn) => use(Object.keys(ACTIONS).filter((own) => (own === action ? isOn : chosen.includes(own))));
  return h("fieldset", {}, h("legend", {}, spec.label),
    tick("radio", `${id}-new`, "They are new: choose a size for each", !chosen.length, () => use([]), id),
    tick("radio", `${id}-old`, "They exist: reinforce them where needed", chosen.length > 0, () => use(["keep", "replace", "parallel"]), id),
    chosen.length > 0 && h("div.ticks", {}, Object.entries(ACTIONS).map(([action, label]) =>
      tick("checkbox", `${id}-${action}`, label, chosen.includes(action), (isOn) => toggle(action, isOn)))));
}

// The choice of what to look for, which sets both `front` and `budget`.
function goal({ form, id, spec }) {
  const use = (own) => {
    const { front, budget, ...others } = draft.run;
    draft.run = { ...others, ...GOALS[own].settings };
    form.changed(true);
  };
  return h("fieldset", {}, h("legend", {}, spec.label),
    Object.entries(GOALS).map(([own, { label }]) => tick("radio", `${id}-${own}`, label, own === goalOf(draft.run), () => use(own), id)));
}

function selection({ form, id, value, set, spec }) {
  const elements = form.elements(spec.noun), parts = partsOf(value);
  let isAll = value === undefined ? Boolean(spec.isAllByDefault) : String(value) === "*";
  const members = isAll ? new Set(elements.all) : elements.resolve(value);
  const count = h("output.count", { for: id }, counted(members.size, spec.noun));
  const use = (given) => {
    set(given);
    form.changed(true);
  };
  const amend = (change) => written({ ...(isAll ? partsOf([]) : parts), ...change });
  const chip = (name, label, isOn, onclick) => button(label, onclick, { id: `${id}-${name}`, "aria-pressed": String(isOn) });
  const customers = spec.noun === "junction" && elements.names(draft.network.draws_water);
  const isCustomers = String(value) === String(customers);
  const oninput = ({ target }) => {
    const given = amend({ ids: elements.parse(target.value) });
    [isAll, parts.ids] = [false, partsOf(given).ids];
    set(given);
    count.textContent = counted(elements.resolve(given).size, spec.noun);
    target.closest(".field").querySelector(".chips button").ariaPressed = "false";
    form.changed();
    form.stopPicking();
  };
  const pick = () => form.pick(id, spec.label, elements, isAll ? new Set() : elements.resolve(written(parts)), use);
  return [
    h("div.row.spread", {}, h("label", { for: id }, spec.label), count),
    h("div.chips", { role: "group", "aria-label": spec.label },
      chip("all", "All", isAll, () => use(isAll ? [] : spec.isAllByDefault ? "" : ["*"])),
      customers && chip("demand", "With demand", isCustomers, () => use(isCustomers ? [] : customers)),
      [...elements.tags.keys()].map((tag, at) => chip(`tag${at}`, `Tag: ${tag}`, parts.tags.includes(tag), () =>
        use(amend({ tags: parts.tags.includes(tag) ? parts.tags.filter((own) => own !== tag) : [...parts.tags, tag] })))),
      parts.patterns.length > 0 && chip("patterns", parts.patterns.join(", "), true, () => use(amend({ patterns: [] }))),
      chip("file", parts.file || "From a list…", Boolean(parts.file), async () => {
        const name = parts.file ? "" : await newFile();
        if (name != null) use(amend({ file: name }));
      }),
      chip("map", "On the map", form.picking === id, pick)),
    h("input", { id, value: isAll ? "" : parts.ids.join(", "), placeholder: "or type ids, such as 12, 15, NEW-*", autocomplete: "off", spellcheck: "false", oninput }),
  ];
}

// A key from a problem file that the form does not know. It is kept, and can be dropped.
function unknown({ form, id, value, set, key }) {
  const drop = () => {
    set("");
    form.changed(true);
  };
  return h("div.row.spread", {}, h("code", {}, `${key} = ${JSON.stringify(value)}`), button("Remove", drop, { id }));
}

const CONTROLS = {
  number: textBox,
  // A number whose thousands people may group with commas or spaces.
  amount: (field) => textBox(field, field.value ?? "", (text) => typed(text.replace(/[, ](?=\d{3}\b)/g, ""))),
  text: (field) => textBox(field, field.value ?? "", (text) => text.trim()),
  pairs, flag, choice, file, actions, goal, selection, unknown,
};

// `scope` names the table, as in "loading.2". An empty value removes the key, or sets it to `empty` if that is given.
export function control(form, table, scope, key, { inherited, onset, ...overrides } = {}) {
  const spec = { kind: "number", ...(Object.hasOwn(FIELDS, key) ? FIELDS[key] : { kind: "unknown" }), ...overrides };
  const path = scope ? `${scope}.${key}` : key;
  const set = (value) => {
    onset?.(value);
    if (value === "" && !("empty" in spec)) delete table[key];
    else table[key] = value === "" ? spec.empty : value;
  };
  const isNarrow = ["number", "amount", "text", "choice"].includes(spec.kind);
  return h(isNarrow ? "div.field" : "div.field.wide", { "data-path": path },
    CONTROLS[spec.kind]({ form, id: path, key, value: table[key], set, spec, inherited }));
}
