// A finished job: its verdict, map and files, and the same for its design with pipes changed by hand.

import { address, get, pause } from "./api.js";
import { alert, busy, button, disclosure, h, redraw } from "./dom.js";
import { frontChooser } from "./front.js";
import { NetworkMap, showReported } from "./map.js";
import { startFrom } from "./problem.js";
import { findings, headline } from "./verdict.js";
import { counted, moment, number, sentence, signed, span } from "./words.js";

const SETTLING_MILLISECONDS = 250; // so that stepping along a front loads only the point at which it stops
const ENDINGS = { converged: "ended by itself", budget: "spent its budget", time_limit: "reached its time limit", interrupted: "was stopped" };

function workText(work, diameter, size, unit) {
  if (work === "not built") return "Not built";
  const bore = diameter ? `${number(diameter, 2)} ${unit}${size && ` (${size})`}` : "";
  return `${{ laid: "Lay", replaced: "Replace with", doubled: "Add a parallel", relined: "Reline", left: "Keep" }[work]} ${bore}`;
}

function commands({ settings }, point) {
  const keys = [...(settings.front ? [] : ["method"]), "seed", "max_evaluations", "time_limit", "budget"];
  const flags = keys.filter((key) => settings[key] != null).map((key) => `--${key.replace("_", "-")} ${settings[key]}`);
  const run = `mainsize ${settings.front ? "front" : "optimize"} problem.toml --out again ${flags.join(" ")}`;
  return point > 1 ? [run, `mainsize pick problem.toml --front again --point ${point} --out chosen`] : [run];
}

class ResultScreen {
  constructor(screen, job) {
    Object.assign(this, { ...screen, job, summary: h("section"), editor: h("div"), edits: h("div"), repeat: h("div") });
    // A front's own files are those of its first point.
    this.point = Number(screen.query.get("point")) || 1;
    // By pipe, the index of its option. The address holds them, so that a reload keeps them.
    this.changes = new Map(screen.query.getAll("change").map((text) => text.match(/^(.+):(\d+)$/)?.slice(1)).filter(Boolean));
  }

  get pointChoice() {
    return this.point > 1 ? [["point", this.point]] : [];
  }

  get choice() {
    return [...this.pointChoice, ...[...this.changes].map((pair) => ["change", pair.join(":")])];
  }

  fetch(path, query = this.choice, signal = this.signal) {
    return get(`jobs/${this.job.id}/${path}`, { query, signal });
  }

  async open() {
    const { job } = this;
    redraw(this.root, h("div.sheet", {}, busy("Loading the result.")));
    const { front = [] } = job.settings.front ? await this.fetch("result", []) : {};
    if (!front[this.point - 1]) this.point = 1;
    await this.load(this.signal);
    if (!this.ownMap) return this.showWithoutReport();
    this.map = new NetworkMap(this.ownMap.drawing);
    this.map.onPin = (target) => target?.kind === "link" && this.offer(this.map.idOf(target));
    const pipe = h("input", { id: "pipe", placeholder: "Click a pipe on the map, or type its id", autocomplete: "off", "aria-label": "The pipe to change" });
    const onsubmit = (event) => {
      event.preventDefault();
      const target = this.map.find("link", pipe.value.trim());
      if (target) this.map.locate(target);
      else redraw(this.editor, alert("No pipe has this id."));
    };
    redraw(this.root, h("div.workspace", {},
      h("div.panel", {}, h("div.panel-head", {}, h("h1", {}, job.name)),
        h("div.form", {}, front.length > 0 && this.tradeOff(front), this.summary,
          h("section", {}, h("h2", {}, "Try another size"), h("form.row", { onsubmit }, pipe, h("button", {}, "Show")), this.editor, this.edits),
          h("section", {}, h("p.hint", {}, `Submitted ${moment(job.create_time)}. The search ${ENDINGS[this.record.ending]} after ${span(this.record.seconds)}.`),
            job.has_upload && disclosure("repeat", "To repeat it on the command line", h("p.hint", {}, "Unpack the zip file, and run this there:"), this.repeat))),
        h("div.panel-foot", {}, job.has_upload && button("Run again with a change", () => startFrom(job)),
          button("Compare…", () => (location.hash = `#/jobs?with=${job.id}${this.point > 1 ? `.${this.point}` : ""}`)))),
      h("div.stage", {}, this.map.element)));
    await this.show();
  }

  // The chosen point's own verdict and map, before any change by hand.
  async load(signal) {
    const { point, pointChoice } = this;
    const record = await this.fetch("files/result.json", pointChoice, signal);
    const ownMap = record.files.includes("report.html") && (await this.fetch("map", pointChoice, signal));
    Object.assign(this, { record, ownMap, loaded: point });
  }

  // The map is part of the report. If that could not be made, the verdict and the design are still there.
  showWithoutReport() {
    redraw(this.root, h("div.sheet", {},
      h("h1", {}, this.job.name), headline(this.record), this.downloads(false), findings(this.record, () => {})));
  }

  tradeOff(points) {
    const choose = (point) => {
      this.point = point;
      this.changes.clear();
      redraw(this.editor);
      this.show();
    };
    const href = address(`jobs/${this.job.id}/files/front.html`);
    const report = h("a", { href, target: "_blank", onclick: () => (report.hash = `point=${this.point}`) }, "Report on the trade-off");
    return h("section", {}, frontChooser(points, this.point, choose),
      h("p.downloads", {}, report, h("a", { href: address(`jobs/${this.job.id}/files/front.csv`), download: true }, "front.csv")));
  }

  // The verdict and the map of what is chosen now.
  async judged(signal) {
    if (this.loaded !== this.point) await pause(SETTLING_MILLISECONDS, signal).then(() => this.load(signal));
    if (!this.changes.size) return [this.record, this.ownMap];
    redraw(this.edits, busy("EPANET is checking the change."));
    return [await this.fetch("files/check.json", this.choice, signal), await this.fetch("map", this.choice, signal)];
  }

  async show() {
    this.showing?.abort();
    const signal = AbortSignal.any([this.signal, (this.showing = new AbortController()).signal]);
    const isChanged = this.changes.size > 0, query = String(new URLSearchParams(this.choice));
    history.replaceState(null, "", `#/jobs/${this.job.id}${query && "?"}${query}`);
    // Until the answer comes, the links in it lead to the design before.
    [this.summary.ariaBusy, this.summary.inert] = ["true", true];
    let verdict, drawn;
    try {
      [verdict, drawn] = await this.judged(signal);
    } catch (error) {
      signal.throwIfAborted();
      this.changes.clear();
      this.point = this.loaded;
      await this.show();
      return this.summary.prepend(alert(`That design cannot be shown: ${error.message}`));
    }
    [this.summary.ariaBusy, this.summary.inert] = [null, false];
    redraw(this.repeat, commands(this.job, this.point).map((line) => h("p", {}, h("code", {}, line))));
    showReported(this.map, drawn);
    const exceptions = this.record.files.filter((name) => name.startsWith("exceptions"));
    redraw(this.summary,
      isChanged && h("p.notice", {}, `With ${counted(this.changes.size, "change")} made by hand.`),
      headline(verdict, isChanged && this.record),
      this.downloads(isChanged),
      findings(verdict, (kind, id) => this.map.locate(this.map.find(kind, id))),
      verdict.review?.length > 0 && !verdict.good_practice && this.job.has_upload &&
        h("div.buttons", {}, button("Size it again with good practice", () => startFrom(this.job, [], true))),
      exceptions.length > 0 && this.job.has_upload && h("div.buttons", {}, button("Ease the limits that cannot be met", () => startFrom(this.job, exceptions))));
    redraw(this.edits, isChanged && this.changeList(verdict));
  }

  downloads(isChanged) {
    const href = (name) => address(`jobs/${this.job.id}/files/${name}`, this.choice);
    const has = (name) => this.record.files.includes(name);
    const others = this.record.files.filter((name) => !["report.html", "design.inp", "design.xlsx", "front.html"].includes(name));
    return [
      h("div.buttons", {},
        has("report.html") && h("a.button.primary", { href: href("report.html"), target: "_blank" }, "Open the report"),
        h("a.button", { href: href("design.inp"), download: true }, "design.inp"),
        !isChanged && has("design.xlsx") && h("a.button", { href: href("design.xlsx"), download: true }, "Workbook")),
      !isChanged && disclosure("downloads", "All files", h("p.downloads", {},
        h("a", { href: address(`jobs/${this.job.id}/archive`, this.pointChoice), download: true }, "Everything, as a zip file"),
        others.map((name) => h("a", { href: href(name), download: true }, name)))),
    ];
  }

  changeList(verdict) {
    const undo = (pipe) => {
      this.changes.delete(pipe);
      redraw(this.editor);
      document.getElementById("pipe").focus();
      this.show();
    };
    const entry = (pipe) => {
      const { work, new_diameter: diameter, size } = verdict.pipes.find((own) => own.pipe === pipe) ?? {};
      return h("li.row.spread", {}, h("span", {}, `Pipe ${pipe}: `, work && workText(work, diameter, size, verdict.units.diameter)),
        button("Undo", () => undo(pipe), { class: "quiet", "aria-label": `Undo the change to pipe ${pipe}` }));
    };
    return [
      h(verdict.feasible ? "p.ready" : "p.error", { role: "status" },
        `${verdict.feasible ? "Still feasible" : "Not feasible"}, and the cost changes by ${signed(verdict.cost - this.record.cost)}.`),
      h("ul.changes", {}, [...this.changes.keys()].map(entry)),
    ];
  }

  async offer(id) {
    document.getElementById("pipe").value = this.offered = id;
    redraw(this.editor, busy("Looking up its options."));
    const found = await this.fetch("options", [["pipe", id], ...this.pointChoice]).catch((error) => ({ error }));
    this.signal.throwIfAborted();
    if (id !== this.offered) return;
    if (found.error) return redraw(this.editor, alert(sentence(found.error.message)));
    const { pipes, options, chosen } = found;
    if (!pipes.length) return redraw(this.editor, h("p.hint", {}, "The problem leaves this link as it is."));
    const pipe = pipes.find((own) => this.changes.has(own)) ?? (pipes.includes(id) ? id : pipes[0]);
    const onchange = ({ target }) => {
      if (target.selectedIndex === chosen) this.changes.delete(pipe);
      else this.changes.set(pipe, target.selectedIndex);
      this.show();
    };
    const text = ({ work, diameter, size, cost }, at) =>
      `${workText(work, diameter, size, this.record.units.diameter)}: ${at === chosen ? "as designed" : signed(cost - options[chosen].cost)}`;
    redraw(this.editor, h("div.field", {},
      h("label", { for: "option" }, pipes.length > 1 ? `Pipe ${id} and its group, ${counted(pipes.length, "pipe")} in all` : `Pipe ${pipe}`),
      h("select", { id: "option", onchange }, options.map((option, at) =>
        h("option", { selected: at === Number(this.changes.get(pipe) ?? chosen) }, text(option, at))))));
    this.editor.scrollIntoView({ block: "nearest" });
  }
}

export function showResult(screen, job) {
  return new ResultScreen(screen, job).open();
}
