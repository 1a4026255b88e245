// What EPANET said of a design, from result.json or from a check.

import { disclosure, h, table } from "./dom.js";
import { FIELDS } from "./fields.js";
import { counted, number, sentence, signed } from "./words.js";

const OTHER_LIMITS = {
  rating: "Pressure rating",
  taper: "Taper",
  min_tank_fill: "Lowest tank level",
  refill: "Final tank level",
  lowest_level: "Lowest level in the trial",
  mean_level: "Mean level on the third day",
  turnover: "Daily turnover",
  pump_flow: "Mean pump flow",
  pump_lift: "Mean pump lift",
  pump_starts: "Number of starts a day",
};
export const WARNING_KINDS = ["assumption", "rehearsal", "review", "omission"];
const RULES_OF_LINKS = ["pump_duty", "starts", "velocity", "narrowed", "standby"];
const ON_PIPES = /velocity|gradient|rating|taper/;

const limitName = (limit) => OTHER_LIMITS[limit] ?? FIELDS[limit]?.label ?? limit;

// Release 0.1 stored no kinds, and began the warnings of its rehearsal with fixed words.
function noteKinds({ notes, note_kinds: kinds }) {
  return kinds ?? notes.map((note) => (note.startsWith("run as the file stands") ? "rehearsal" : "other"));
}

function hasWarning(verdict) {
  return noteKinds(verdict).some((kind) => WARNING_KINDS.includes(kind));
}

function elementOf(limit) {
  if (limit.startsWith("pump")) return "pump";
  return ON_PIPES.test(limit) ? "pipe" : /tank|refill|level|turnover/.test(limit) ? "tank" : "junction";
}

// One line for each kind of limit. `broken` counts the elements that break each; `locate` shows one on the map.
export function margins(verdict, locate, broken) {
  return verdict.tightest.map(({ limit, element, loading, value, bound, margin, unit }) => {
    const noun = elementOf(limit), count = broken?.[limit] ?? verdict.breaches.filter((breach) => breach.limit === limit).length;
    const show = () => locate(noun === "pipe" || noun === "pump" ? "link" : "node", element);
    const isWhole = limit === "min_resilience";
    const place = !isWhole && [" at ", h("button.link", { type: "button", onclick: show, title: "Show on the map" }, `${noun} ${element}`)];
    const decimals = isWhole || Math.abs(margin) < 0.01 ? 3 : 2;
    // Where a flow cannot be drawn at all, EPANET's pressure is any large negative number.
    const worst = limit === "min_pressure" && value < 0 && bound >= 0 ? "below zero," : number(value, decimals);
    return h(count ? "li.broken" : "li.held", {},
      h("strong", {}, limitName(limit), count ? !isWhole ? ` is broken at ${counted(count, noun)}. ` : " is not met. " : " holds. "),
      `${count && !isWhole ? "Worst" : "Tightest"}: ${worst} against ${number(bound, decimals)} ${unit}`.trim(), place, loading && ` (${loading})`);
  });
}

export function contingencies({ hydrants = [], outages = [] }) {
  return [[hydrants, "fire"], [outages, "outage"]].filter(([cases]) => cases.length).map(([cases, noun]) => {
    const count = (wanted) => cases.filter(({ status }) => status === wanted).length;
    const met = count("met"), excused = count("no worse");
    return h(met + excused < cases.length ? "li.broken" : "li.held", {}, h("strong", {}, `${number(met)} of ${counted(cases.length, noun)}`),
      " with enough pressure", excused > 0 && `, and ${number(excused)} no worse than today`);
  });
}

export function faults(verdict) {
  return verdict.faults.map((fault) => h("li.broken", {}, sentence(fault)));
}

// The rules of good practice that are broken, each with a way to its worst element on the map.
function review({ review: rules = [] }, locate) {
  return rules.map(({ rule, elements: [worst], text }) => {
    const show = () => locate(RULES_OF_LINKS.includes(rule) ? "link" : "node", worst);
    return h("li.warned", {}, h("strong", {}, "Review. "), sentence(text), " ",
      worst && h("button.link", { type: "button", onclick: show }, "Show on the map"));
  });
}

function demands({ demands: loadings = [] }) {
  return loadings.length > 0 && table(["Condition", "Demand"], loadings.map((each) => [each.loading, each.in_words]));
}

function works({ works: totals = [], units, currency }) {
  const columns = ["Pipes", { number: "Number" }, { number: `Length (${units.length})` }, { number: currency ? `Cost (${currency})` : "Cost" }];
  return totals.length > 0 && table(columns, totals.map((each) => [sentence(each.work), number(each.pipes), number(each.length), number(each.cost)]));
}

// `before` is the verdict that this one is compared with, if any.
export function headline(verdict, before) {
  const { feasible, cost, currency, energy_cost: energy, resilience } = verdict;
  const isWarned = hasWarning(verdict);
  const facts = [
    before && `${signed(cost - before.cost)} (${signed((100 * (cost - before.cost)) / (before.cost || 1), 1)}%)`,
    energy > 0 && `${number(cost - energy)} for pipes and ${number(energy)} for energy`,
    feasible && resilience != null && `Resilience ${number(resilience, 3)}`,
  ];
  return h(`div.verdict.${feasible ? (isWarned ? "warned" : "passed") : "failed"}`, {},
    h("h2", {}, feasible ? `✓ Feasible${isWarned ? ", with a warning" : ""}` : "✕ Not feasible",
      h("small", {}, feasible ? "Verified by EPANET" : "Do not build it")),
    h("p.cost", {}, h("strong", {}, number(cost)), ` ${currency}`, h("small", {}, facts.filter(Boolean).join(" · "))));
}

export function findings(verdict, locate, id = "notes") {
  const kinds = noteKinds(verdict), others = verdict.notes.filter((_, at) => kinds[at] !== "review");
  const notes = disclosure(id, counted(others.length, "note"), h("ul.notes", {}, others.map((note) => h("li", {}, sentence(note)))));
  notes.open = !verdict.feasible || hasWarning(verdict);
  const found = h("ul.findings", {}, faults(verdict), review(verdict, locate), margins(verdict, locate), contingencies(verdict));
  return [found, demands(verdict), works(verdict), others.length > 0 && notes];
}
