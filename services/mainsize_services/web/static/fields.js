// Every key that the form edits: its label, its kind of control, and the quantity whose unit it is in.

const PRESSURES = { m: [20, 14], psi: [30, 20], kPa: [200, 140], bar: [2, 1.4], ft: [70, 46] };
const FIRE_FLOWS = { gpm: 1000, "L/s": 20, "L/min": 1200, "m3/h": 72 };

// A common value to start from, in the network's own unit.
export function usual(what, units) {
  if (what === "fire flow") return FIRE_FLOWS[units.flow] ?? (units.length === "m" ? "20 L/s" : "1000 gpm");
  return PRESSURES[units.pressure][what === "pressure" ? 0 : 1];
}

export const GOALS = {
  cheapest: { label: "The cheapest design that holds", verb: "Find the cheapest design", settings: {} },
  front: { label: "The trade-off between cost and resilience", verb: "Trace the trade-off", settings: { front: true } },
  budget: { label: "The most resilient design within a budget", verb: "Find the most resilient", settings: { budget: null } },
};

export function goalOf(run) {
  return run.front ? "front" : "budget" in run ? "budget" : "cheapest";
}

export const FIELDS = {
  network: { label: "Network", kind: "file", pattern: /\.(inp|net)$/i },
  catalog: { label: "Price list", kind: "file" },
  currency: { label: "Currency", kind: "text", placeholder: "such as EUR" },
  crs: { label: "Coordinate system", kind: "text", placeholder: "such as EPSG:27700" },
  encoding: { label: "Code page", kind: "text", placeholder: "such as cp1250" },

  size: { label: "Pipes to size", kind: "selection", noun: "pipe", isAllByDefault: true },
  fixed: { label: "Pipes never to change", kind: "selection", noun: "pipe" },
  members: { label: "Its pipes", kind: "selection", noun: "pipe" },
  actions: { label: "What may be done to them", kind: "actions" },
  relining: { label: "Prices of relining", kind: "file" },
  material: { label: "Material", kind: "text", placeholder: "any" },
  min_diameter: { label: "Smallest diameter", unit: "diameter" },
  max_diameter: { label: "Largest diameter", unit: "diameter" },
  roughness: { label: "Roughness of new pipe, where the price list gives none", unit: "roughness" },
  taper: { label: "No new pipe is wider than the widest that feeds it", kind: "flag", on: true },
  same_size: { label: "They all take one size", kind: "flag", on: true },

  good_practice: { label: "Keep to good practice for tanks, pumps and velocities", kind: "flag", on: true },
  min_pressure: { label: "Lowest pressure", unit: "pressure" },
  max_pressure: { label: "Highest pressure", unit: "pressure" },
  min_head: { label: "Lowest head", unit: "length" },
  max_head: { label: "Highest head", unit: "length" },
  min_velocity: { label: "Lowest velocity", unit: "velocity" },
  max_velocity: { label: "Highest velocity", unit: "velocity" },
  max_gradient: { label: "Steepest head loss", unit: "gradient" },
  min_resilience: { label: "Least resilience", placeholder: "0 to 1" },
  junctions: { label: "Hold pressures only where water is drawn", kind: "flag", on: "demand" },
  pipes: { label: "Hold velocity and head loss only in sized pipes", kind: "flag", on: "sized" },
  existing_shortfalls: { label: "Where the model already breaks a limit, only make it no worse", kind: "flag", on: "no worse" },
  surge: { label: "Allowance for surge, on pipe ratings", unit: "pressure" },
  nodes: { label: "Table of limits for single junctions", kind: "file" },

  name: { label: "Name", kind: "text" },
  demand_multiplier: { label: "Demand factor", placeholder: "1" },
  time: { label: "Time from the start", suffix: "h", placeholder: "0:00, or peak" },
  during: { label: "Begin at each hour of", kind: "text", placeholder: "a whole day's name" },
  time_of_day: { label: "Time of day" },
  duration: { label: "Duration", suffix: "h" },
  fire_flow: { label: "Fire flow", unit: "flow" },
  hydrants: { label: "Hydrants, each tried in turn", kind: "selection", noun: "junction" },
  outages: { label: "Pipes, each closed in turn", kind: "selection", noun: "link" },
  closed: { label: "Links closed throughout", kind: "selection", noun: "link" },
  open: { label: "Links open throughout", kind: "selection", noun: "link" },
  extra_demand: { label: "Extra demands", kind: "pairs", unit: "flow", placeholder: "such as J42 = 30, J7 = 5" },
  tanks: { label: "Tanks end at least as full as they began", kind: "flag", on: "refill" },
  tank_fill: { label: "Share of each tank at the start", placeholder: "as in the model" },
  min_tank_fill: { label: "Share of a tank kept", placeholder: "such as 0.1" },

  loading: { label: "The typical day", kind: "text", placeholder: "its name" },
  price: { label: "Price of a kWh", placeholder: "the model's own" },
  years: { label: "Years" },
  discount_rate: { label: "Discount rate", placeholder: "such as 0.05" },

  front: { label: "What to look for", kind: "goal" },
  budget: { label: "Most that it may cost", kind: "amount" },
  time_limit: {
    label: "Search for",
    kind: "choice",
    choices: [["", "As long as it takes"], [10, "10 seconds"], [60, "1 minute"], [300, "5 minutes"], [1800, "30 minutes"], [7200, "2 hours"]],
  },
  method: {
    label: "Method",
    kind: "choice",
    choices: [["", "Hybrid (best)"], ["multistage", "Multistage evolution"], ["sde", "Plain evolution"]],
  },
  seed: { label: "Seed", placeholder: "1" },
  max_evaluations: { label: "Most candidates", kind: "amount", placeholder: "no limit" },
};
