// One job: watched while it runs, and then its result.

import { call, get, pause } from "./api.js";
import { chart } from "./chart.js";
import { alert, button, h, redraw, shape, table } from "./dom.js";
import { startFrom } from "./problem.js";
import { showResult } from "./result.js";
import { moment, number, sentence, span, stateLabel } from "./words.js";

const POLL_MILLISECONDS = 600;
const MOST_STAGES = 8;
const MOST_COST_RATIO = 2; // to the best, on the chart. First designs can be many times dearer, and would flatten the rest

export function badge(job) {
  const [text, tone] = stateLabel(job);
  return h(`span.badge.${tone}`, {}, text);
}

function convergence({ history, progress }) {
  if (!history.length) return h("div.blank", {}, "The curve begins with the first design that meets every limit.");
  const best = history.at(-1).cost, points = history.filter(({ cost }) => cost <= MOST_COST_RATIO * best);
  const now = Math.max(progress.seconds, points.at(-1).seconds);
  return chart({ xs: [0, now], ys: points.map(({ cost }) => cost), xLabel: "Seconds", yLabel: "Best cost" }, (x, y) => [
    shape("path", { class: "curve", d: `${points.map(({ seconds, cost }, at) => (at ? `H${x(seconds)}V${y(cost)}` : `M${x(seconds)} ${y(cost)}`)).join("")}H${x(now)}` }),
    shape("circle", { class: "point", cx: x(now), cy: y(best), r: 4 }),
  ]);
}

function whyWaiting(job) {
  if (job.waiting) return `Waiting: ${job.waiting}. The job goes on by itself once that is over.`;
  if (job.state !== "QUEUED") return "";
  return job.queue_position > 1 ? `Waiting for its turn: it is number ${job.queue_position} in the queue.` : "It is next, and starts as soon as there is room.";
}

function progressOf(job) {
  const { progress: { stages, best_cost: cost, seconds }, settings } = job;
  const candidates = stages.reduce((sum, stage) => sum + stage.candidates, 0);
  const share = Math.max(seconds / (settings.time_limit ?? Infinity), candidates / (settings.max_evaluations ?? Infinity));
  const figure = (name, value) => h("div", {}, h("dt", {}, name), h("dd", {}, value));
  const costed = stages.filter((stage) => stage.cost != null).slice(-MOST_STAGES);
  return [
    h("dl.figures", {},
      figure(settings.front || settings.budget != null ? "Cheapest so far" : "Best cost so far", cost == null ? "None yet" : number(cost)),
      figure("Time", span(seconds) + (settings.time_limit ? ` of ${span(settings.time_limit).replace(/ 0 \w+$/, "")}` : "")),
      figure("Designs tried", number(candidates)),
      job.progress.front_points > 0 && figure("On the trade-off", number(job.progress.front_points))),
    h("progress", { value: share > 0 && Math.min(share, 1), "aria-label": "Progress" }),
    convergence(job),
    costed.length > 1 && table(["Stage", { number: "Designs tried" }, { number: "Best cost" }, ""],
      costed.map((stage) => [sentence(stage.name), number(stage.candidates), number(stage.cost), stage.feasible ? "" : "not yet feasible"])),
  ];
}

async function watch({ root, signal }, job) {
  const state = h("span"), why = h("p.notice", { role: "status" }), body = h("div");
  const stop = button("", async () => {
    stop.ariaDisabled = "true";
    stop.textContent = "Stopping…";
    await call("POST", `jobs/${job.id}/cancel`).catch((error) => {
      stop.ariaDisabled = null;
      stop.textContent = `Not stopped (${error.message}). Try again`;
    });
  });
  redraw(root, h("div.sheet", {}, h("div.title", {}, h("h1", {}, job.name), state, stop),
    h("p.hint", {}, `Submitted ${moment(job.create_time)}. You can close this page: the job goes on, and is listed under Jobs.`), why, body));
  let labelled;
  while (!job.end_time) {
    redraw(state, badge(job));
    if (job.state !== labelled) stop.textContent = job.state === "QUEUED" ? "Cancel" : "Stop and keep the best";
    labelled = job.state;
    if (why.textContent !== whyWaiting(job)) why.textContent = whyWaiting(job);
    redraw(body, job.state === "RUNNING" && progressOf(job));
    await pause(POLL_MILLISECONDS, signal);
    job = await get(`jobs/${job.id}`, { signal });
  }
  return job;
}

export async function showJob(screen, id) {
  let job = await get(`jobs/${id}`, screen);
  document.title = `${job.name} · Mainsize`;
  if (!job.end_time) job = await watch(screen, job);
  if (job.has_result) return showResult(screen, job);
  redraw(screen.root, h("div.sheet", {}, h("div.title", {}, h("h1", {}, job.name), badge(job)),
    job.error ? alert(sentence(job.error)) : h("p.hint", {}, "It was stopped before it had a design."),
    job.has_upload && h("div.buttons", {}, button("Run again with a change", () => startFrom(job)))));
}
