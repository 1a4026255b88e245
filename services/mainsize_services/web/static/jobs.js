// The list of jobs.

import { call, get, pause } from "./api.js";
import { alert, button, confirmed, h, redraw, table } from "./dom.js";
import { badge } from "./job.js";
import { moment, number, sentence, span } from "./words.js";

const POLL_MILLISECONDS = 2000;

export async function showJobs({ root, signal, query }) {
  const ticked = new Set(query.getAll("with")), body = h("div"), trouble = h("div"), hint = h("span.hint");
  const compare = button("Compare", () => (location.hash = `#/compare/${[...ticked].join("/")}`));
  let pages = 1, shown = "";

  function showTicks() {
    compare.disabled = ticked.size !== 2;
    hint.textContent = ["Tick two results to compare them.", "Tick one more.", ""][ticked.size] ?? "Tick only two.";
  }

  async function act(job) {
    if (job.end_time && !(await confirmed(`Delete “${job.name}” and its result?`, "Delete"))) return;
    redraw(trouble);
    await (job.end_time ? call("DELETE", `jobs/${job.id}`) : call("POST", `jobs/${job.id}/cancel`))
      .catch((error) => redraw(trouble, alert(sentence(error.message))));
    ticked.delete(job.id);
    await refresh();
  }

  function row(job, hasOwners) {
    const onchange = ({ target }) => {
      ticked[target.checked ? "add" : "delete"](job.id);
      showTicks();
    };
    const verb = job.end_time ? "Delete" : "Stop";
    return [
      job.has_result && h("input", { type: "checkbox", id: `tick-${job.id}`, checked: ticked.has(job.id), "aria-label": `Compare ${job.name}`, onchange }),
      [h("a.name", { href: `#/jobs/${job.id}`, id: `open-${job.id}` }, job.name), job.settings.front && h("small", {}, "Trade-off")],
      badge(job),
      number(job.progress.best_cost),
      job.start_time && span(job.progress.seconds),
      [moment(job.create_time), hasOwners && h("small", {}, job.owner || "Administrator")],
      button(verb, () => act(job), { class: "quiet", id: `act-${job.id}`, "aria-label": `${verb} ${job.name}` }),
    ];
  }

  function showOlder() {
    pages++;
    return refresh();
  }

  async function refresh() {
    const jobs = [];
    let token = "";
    for (let page = 0; page < pages && (token || !page); page++) {
      const answer = await get("jobs", { query: { page_token: token }, signal });
      jobs.push(...answer.jobs);
      token = answer.next_page_token;
    }
    showTicks();
    const latest = JSON.stringify(jobs);
    if (latest === shown) return;
    shown = latest;
    const hasOwners = new Set(jobs.map(({ owner }) => owner)).size > 1;
    const columns = [h("span.unseen", {}, "Compare"), "Job", "State", { number: "Best cost" }, { number: "Time" }, "Submitted", { number: "" }];
    redraw(body,
      jobs.length ? table(columns, jobs.map((job) => row(job, hasOwners))) : h("div.blank", {}, "There are no jobs yet. ", h("a", { href: "#/" }, "Set up a problem.")),
      token && h("div.buttons", {}, button("Show older jobs", showOlder, { id: "older" })));
  }

  document.title = "Jobs · Mainsize";
  redraw(root, h("div.sheet.jobs", {}, h("div.title", {}, h("h1", {}, "Jobs"), hint, compare), trouble, body));
  for (;;) {
    await refresh();
    await pause(POLL_MILLISECONDS, signal);
  }
}
