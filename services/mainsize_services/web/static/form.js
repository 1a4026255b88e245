// The sections of the form, from the files to the search.

import { control, tick } from "./controls.js";
import { alert, button, disclosure, h, table } from "./dom.js";
import { draft } from "./draft.js";
import { FIELDS, usual } from "./fields.js";
import { clock, counted, number, sentence } from "./words.js";

const TABLES = ["format_version", "limits", "pipes", "group", "loading", "energy"];
const RULES = ["material", "min_diameter", "max_diameter", "roughness", "taper"];

// For each kind of loading: the keys that are always shown, and what a new one holds.
const LOADINGS = {
  "Peak hour": {
    keys: ["time", "demand_multiplier"],
    start: ({ demand_varies }) => ({ name: "peak hour", ...(demand_varies ? { time: "peak" } : { demand_multiplier: 1.5 }) }),
  },
  "Fire flow": {
    marks: ["hydrants", "fire_flow"],
    keys: ["fire_flow", "min_pressure", "hydrants"],
    start({ units, tags, demand_varies }) {
      const tag = Object.keys(tags.node).find((name) => /h[yi]drant/i.test(name));
      const when = demand_varies && { time: "peak" };
      return { name: "fire", ...when, fire_flow: usual("fire flow", units), min_pressure: usual("fire pressure", units), hydrants: tag ? { tags: [tag] } : [] };
    },
  },
  Outages: {
    marks: ["outages"],
    keys: ["min_pressure", "demand_multiplier", "outages"],
    start: ({ units, demand_varies }) => ({ name: "one pipe out", ...(demand_varies && { time: "peak" }), min_pressure: usual("fire pressure", units), outages: ["*"] }),
  },
  "Whole day": {
    marks: ["duration"],
    keys: ["duration", "min_tank_fill", "tanks"],
    start: ({ drawing }) => ({ name: "day", duration: 24, ...(drawing.node_kinds.includes("Tank") && { tanks: "refill" }) }),
  },
};

function section(step, title, scope, ...children) {
  return h("section", { "data-path": scope, "aria-labelledby": `step${step}` },
    h("h2", { id: `step${step}`, tabindex: -1 }, h("span.step", { "aria-hidden": "true" }, step), title), children);
}

// The keys in `shown` and those that have a value, with the rest of `more` folded away.
function fields(form, values, scope, shown, more, { specs = {}, hidden = [], open = true, fold = "More" } = {}) {
  const given = Object.keys(values).filter((key) => !hidden.includes(key));
  const isOpen = (key) => !more.includes(key) || (open && given.includes(key));
  const keys = [...new Set([...shown, ...more, ...given])];
  const grid = (own) => h("div.fields", {}, own.map((key) => control(form, values, scope, key, specs[key])));
  const folded = keys.filter((key) => !shown.includes(key) && !isOpen(key));
  return [grid(keys.filter((key) => !folded.includes(key))), folded.length > 0 && disclosure(`${scope}-more`, fold, grid(folded))];
}

function priceList(name, { sizes, length_unit, notes }) {
  const units = draft.network?.units ?? {};
  const amount = (quantity, unit = "") => quantity && `${number(quantity.value, 4)} ${quantity.unit || unit}`;
  const columns = [
    ["Name", (size) => size.name || size.material],
    [{ number: "Bore" }, (size) => amount(size.diameter, units.diameter)],
    [{ number: `Cost per ${length_unit || units.length || "length"}` }, (size) => number(size.cost, 2)],
    [{ number: "Roughness" }, (size) => amount(size.roughness, units.roughness)],
    [{ number: "Rating" }, (size) => amount(size.rating, units.pressure)],
  ].filter(([, cell]) => sizes.some(cell));
  return [
    disclosure("sizes", `${counted(sizes.length, "size")}: see how they were read`,
      table(columns.map(([heading]) => heading), sizes.map((size) => columns.map(([, cell]) => cell(size))))),
    notes.map((note) => h("p.hint", {}, sentence(note.replace(`${name}: `, "")))),
  ];
}

function networkSummary({ drawing, units }) {
  const kinds = [...drawing.link_kinds, ...drawing.node_kinds];
  const counts = ["Pipe", "Junction", "Reservoir", "Tank", "Pump"].map((kind) => [kinds.filter((own) => own === kind).length, kind.toLowerCase()]);
  const text = counts.filter(([count]) => count).map((pair) => counted(...pair)).join(", ");
  return h("p.hint", {}, `${text}. In ${units.flow}, ${units.pressure} and ${units.diameter}.`);
}

function files(form) {
  const { problem } = draft;
  const withFindings = (key, show) => {
    const field = control(form, problem, "", key), about = draft.files.get(problem[key])?.about;
    const found = about?.[key] ? show(about[key]) : about && alert(about.error ?? `${problem[key]} is not a ${FIELDS[key].label.toLowerCase()}`);
    field.append(h("div", {}, found));
    return field;
  };
  const reread = { onset: () => (form.mustReread = true) };
  return section(1, "Files", "files",
    draft.namesOf(/\.toml$/i).map((name) => alert(draft.files.get(name).about.error)),
    h("div.fields", {}, withFindings("network", networkSummary), withFindings("catalog", (catalog) => priceList(problem.catalog, catalog))),
    fields(form, problem, "", [], ["currency", "crs", "encoding"], { specs: { encoding: reread }, hidden: [...TABLES, "network", "catalog", "good_practice"], open: false, fold: "Currency and other details" }));
}

function card(form, list, scope, at, kind, ...children) {
  const remove = () => {
    list.splice(at, 1);
    if (!draft.problem.loading.some((loading) => loading.duration)) delete draft.problem.energy;
    form.changed(true, scope === "group" ? "add-group" : "add-Peak");
  };
  const rename = (name) => {
    const { energy } = draft.problem;
    if (scope === "loading" && list[at].duration && energy?.loading === (list[at].name ?? "")) energy.loading = name;
  };
  return h("div.card", { "data-path": `${scope}.${at}`, role: "group", "aria-label": `${kind}: ${list[at].name ?? at + 1}` },
    h("div.card-head", {}, h("span.kind", {}, kind), control(form, list[at], `${scope}.${at}`, "name", { onset: rename }),
      button("Remove", remove, { class: "quiet", "aria-label": `Remove ${list[at].name ?? kind}` })),
    children);
}

function append(form, scope, values, firstKey) {
  const list = draft.problem[scope], stem = values.name;
  for (let copy = 2; list.some(({ name }) => name === values.name); copy++) values.name = `${stem} ${copy}`;
  form.changed(true, `${scope}.${list.push(values) - 1}.${firstKey}`);
}

function pipes(form) {
  const { pipes: rules, group: groups } = draft.problem;
  const relining = (own) => ([own.actions].flat().includes("reline") ? ["relining"] : []);
  const specs = { pipes: FIELDS.members, actions: { inherited: [rules.actions ?? []].flat() } };
  return section(2, "Pipes", "pipes",
    fields(form, rules, "pipes", ["size", "actions", ...relining(rules)], [...RULES, "fixed"], { fold: "Range of sizes, material, roughness and exceptions" }),
    groups.map((group, at) => card(form, groups, "group", at, "Group",
      fields(form, group, `group.${at}`, ["pipes", "actions", ...relining(group)], [...RULES, "same_size", "catalog"], { specs, hidden: ["name"] }))),
    h("div.chips", {}, button("+ Pipes with rules of their own", () => append(form, "group", { name: "group", pipes: [] }, "pipes"), { id: "add-group" })));
}

function limits(form) {
  const more = ["max_pressure", "min_velocity", "max_gradient", "min_resilience", "min_head", "max_head", "surge", "pipes", "nodes"];
  return section(3, "Limits", "limits",
    h("div.fields", {}, control(form, draft.problem, "", "good_practice")),
    fields(form, draft.problem.limits, "limits", ["min_pressure", "max_velocity", "junctions", "existing_shortfalls"], more, { fold: "More limits" }));
}

// By the name of each loading, its demand in words, as the server last found it.
let demands = {};

function demandOf(loading, at) {
  const name = loading?.name || `loading ${at + 1}`;
  return Object.hasOwn(demands, name) ? `It has ${demands[name]}.` : "";
}

export function showDemands(found = {}) {
  demands = found;
  for (const hint of document.querySelectorAll("[data-demand]")) {
    const at = Number(hint.dataset.demand);
    hint.textContent = demandOf(draft.problem.loading[at], at);
  }
}

function loadingCard(form, loading, at) {
  const found = Object.entries(LOADINGS).find(([, { marks = [] }]) => marks.some((key) => key in loading));
  const [kind, { keys }] = found ?? ["Demand", LOADINGS["Peak hour"]];
  const own = (list) => list.map((key) => (key === "time" && "time_of_day" in loading ? "time_of_day" : key));
  const more = own(["time", "demand_multiplier", "min_pressure", "max_velocity", "during", "tank_fill", "extra_demand", "closed", "open"]);
  const inherits = { placeholder: "as in Limits" };
  return card(form, draft.problem.loading, "loading", at, kind,
    h("p.hint", { "data-demand": at }, demandOf(loading, at)),
    fields(form, loading, `loading.${at}`, own(keys), more, { specs: { min_pressure: inherits, max_velocity: inherits }, hidden: ["name"] }));
}

function energy(form) {
  const { problem } = draft, days = problem.loading.filter((loading) => loading.duration);
  const toggle = (isOn) => {
    if (isOn) problem.energy = { loading: days[0].name, years: 20, discount_rate: 0.05 };
    else delete problem.energy;
    form.changed(true);
  };
  return (days.length > 0 || problem.energy) && h("div.card", { "data-path": "energy" },
    tick("checkbox", "energy", "Add the cost of pumping to that of the pipes", Boolean(problem.energy), toggle),
    problem.energy && fields(form, problem.energy, "energy", ["price", "years", "discount_rate", ...(days.length > 1 ? ["loading"] : [])], [], { hidden: days.length > 1 ? [] : ["loading"] }));
}

function loadings(form) {
  const list = draft.problem.loading, peak = draft.network.peak_time;
  const add = (kind) => {
    // A problem with no loadings has these, and must not lose them by gaining a fire.
    if (!list.length) list.push({ name: "base" }, ...(peak && kind !== "Peak hour" ? [{ name: "peak", time: "peak" }] : []));
    append(form, "loading", LOADINGS[kind].start(draft.network), LOADINGS[kind].keys[0]);
  };
  return section(4, "Conditions to design for", "loading",
    !list.length && h("p.hint", {}, `The model's first time step${peak ? `, and its peak at ${clock(peak)} from the start` : ""}.`),
    list.map((loading, at) => loadingCard(form, loading, at)),
    energy(form),
    h("div.chips", {}, Object.keys(LOADINGS).map((kind) => button(`+ ${kind}`, () => add(kind), { id: `add-${kind.split(" ")[0]}` }))));
}

function search(form) {
  const name = { label: "Name of the job", placeholder: draft.problem.network };
  const budget = { suffix: draft.problem.currency, empty: null };
  const shown = ["front", ...("budget" in draft.run ? ["budget"] : []), "time_limit", "name"];
  return section(5, "Search", "run", fields(form, draft.run, "run", shown, ["seed", "max_evaluations", "method"], { specs: { name, budget }, fold: "Seed and method" }));
}

// Buttons that jump to each section.
export function contents() {
  const jump = (step) => {
    const heading = document.getElementById(`step${step}`);
    heading.scrollIntoView();
    heading.focus();
  };
  return h("div.contents", { role: "group", "aria-label": "Go to a step" },
    ["Files", "Pipes", "Limits", "Conditions", "Search"].map((title, at) => button(title, () => jump(at + 1), { class: "quiet" })));
}

export function sections(form) {
  return [files, ...(draft.network ? [pipes, limits, loadings, search] : [])].map((make) => make(form));
}
