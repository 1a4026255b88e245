// Numbers, times and states, as the page writes them.

export function number(value, decimals = 0) {
  if (value == null) return "–";
  return value.toLocaleString("en", { maximumFractionDigits: decimals }).replace(/^-0$/, "0").replace("-", "−");
}

export function signed(value, decimals = 0) {
  return (value > 0 ? "+" : "") + number(value, decimals);
}

export function counted(count, noun) {
  return `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function sentence(text) {
  // A message may begin with a file's name, which keeps its case.
  return /^\S+\.\w/.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1);
}

export function span(seconds) {
  if (seconds < 60) return `${number(seconds, seconds < 10 ? 1 : 0)} s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes} min ${Math.floor(seconds % 60)} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function clock(seconds) {
  return `${Math.floor(seconds / 3600)}:${String(Math.floor(seconds / 60) % 60).padStart(2, "0")}`;
}

export function moment(iso) {
  return new Date(iso).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

// A job's state in a word or two, and its tone.
export function stateLabel(job) {
  const isFeasible = job.progress.best_cost != null;
  return {
    QUEUED: [`Queued, place ${job.queue_position}`, "calm"],
    RUNNING: job.waiting ? ["Waiting", "warned"] : ["Running", "active"],
    SUCCEEDED: isFeasible ? ["Feasible", "passed"] : ["Not feasible", "failed"],
    CANCELLED: job.has_result && isFeasible ? ["Stopped, feasible", "passed"] : ["Stopped", "calm"],
    FAILED: ["Failed", "failed"],
  }[job.state];
}
