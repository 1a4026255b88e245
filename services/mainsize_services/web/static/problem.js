// The screen on which a problem is set up: from no files at all to a job.

import { call, filesOf, get, multipart, pause, previewer } from "./api.js";
import { alert, busy, button, chooseFiles, confirmed, h, redraw, save } from "./dom.js";
import { draft, PROBLEM_FILE } from "./draft.js";
import { GOALS, goalOf } from "./fields.js";
import { contents, sections, showDemands } from "./form.js";
import { mark, reworded } from "./mistakes.js";
import { Overview } from "./overview.js";
import { Picker } from "./picker.js";
import { Elements } from "./selection.js";
import { counted } from "./words.js";

const TYPING_MILLISECONDS = 400; // the pause in typing after which the problem is checked
const EXAMPLES = {
  "pumped-town": ["A pumped town", "A new district, old mains to reinforce, fire flow and a day of pumping."],
  town: ["A town of 300 pipes", "Every pipe is new, and must keep the pressure up at the least cost."],
  "two-reservoir": ["Two reservoirs", "Six pipes: small enough to follow by hand."],
};

function welcome(editor) {
  const open = (name) => editor.reading(async () => draft.replace(filesOf(await get(`examples/${name}`)), { name: EXAMPLES[name][0] }));
  return h("div.sheet.welcome", {},
    h("h1", {}, "The cheapest pipes that hold"),
    h("p.lead", {}, "Give Mainsize an EPANET model and a price list. It chooses what to lay, replace or leave, and EPANET verifies the answer."),
    h("div.drop", {},
      h("h2", {}, "Drop your files here"),
      h("p", {}, "A network (.inp) and a price list (.csv or .xlsx) with a diameter and a cost in each row."),
      button("Choose files…", () => editor.browse(), { class: "primary" }),
      h("p.hint", {}, "To go on with a saved problem, add its .toml file too.")),
    h("h2", {}, "Or start from an example"),
    h("div.examples", {}, Object.entries(EXAMPLES).map(([name, [title, about]]) =>
      button([h("strong", {}, title), h("span", {}, about)], () => open(name)))));
}

class Editor {
  // The id of the field whose elements are being picked on the map.
  picking = null;
  mustReread = false;

  constructor({ root, signal }) {
    Object.assign(this, { root, signal, preview: previewer(signal), form: h("div.form"), status: h("div.status", { role: "status" }) });
    root.ondragover = () => root.classList.add("dropping");
    root.ondragleave = () => root.classList.remove("dropping");
    root.ondrop = ({ dataTransfer }) => {
      root.classList.remove("dropping");
      this.add([...dataTransfer.files]);
    };
    signal.addEventListener("abort", () => this.checking?.abort());
  }

  async browse() {
    this.add(await chooseFiles(true));
  }

  add(files) {
    if (files.length) this.reading(() => draft.add(files));
  }

  async reading(work) {
    this.checking?.abort();
    redraw(this.root, h("div.sheet", {}, busy("Reading the files.")));
    await work();
    this.layOut();
  }

  layOut() {
    if (!draft.files.size && !draft.problem.network) return redraw(this.root, welcome(this));
    const { network } = draft;
    [this.network, this.picking, this.lists] = [network, null, {}];
    this.overview = network && new Overview(network, (noun) => this.elements(noun), this.signal);
    const startAgain = async () => (await confirmed("Drop this problem and its files? Jobs are kept.", "Start again")) && this.reading(() => draft.clear());
    this.start = button("", () => this.submit(), { class: "primary", id: "start" });
    const panel = h("div.panel", {},
      h("div.panel-head", {}, h("h1", {}, "Problem"),
        button("Add files…", () => this.browse(), { class: "quiet" }),
        button("Save", async () => save(await draft.problemFile(), PROBLEM_FILE), { class: "quiet", title: "Save as a problem file, to put beside your other files" }),
        button("Start again", startAgain, { class: "quiet" })),
      network && contents(),
      this.form,
      h("div.panel-foot", {}, this.status, this.start));
    const noMap = h("div.stage.drop", {}, h("h2", {}, "Drop the network here"), h("p", {}, "It is an EPANET input file, ending in .inp."));
    redraw(this.root, h("div.workspace", {}, panel, this.overview?.element ?? noMap));
    this.changed(true);
  }

  elements(noun) {
    return (this.lists[noun] ??= new Elements(draft.network, noun, draft.files));
  }

  pick(id, label, elements, members, use) {
    const wasPicking = this.picking === id;
    this.stopPicking();
    if (!wasPicking) {
      const onChange = (ids) => {
        this.isPickersChange = true;
        use(ids);
        this.isPickersChange = false;
      };
      const onFinish = (isQuiet) => {
        this.picking = null;
        this.overview.showLayers("Chosen");
        if (!isQuiet) this.showForm(`${id}-map`);
      };
      this.picking = id;
      new Picker(this.overview.map, label, elements, members, onChange, onFinish);
    }
    this.showForm();
  }

  stopPicking() {
    this.overview?.map.picker?.finish(true);
  }

  showForm(focus) {
    const { scrollTop } = this.form;
    redraw(this.form, sections(this));
    this.start.textContent = GOALS[goalOf(draft.run)].verb;
    mark(this.form, this.mistake);
    this.form.scrollTop = scrollTop;
    document.getElementById(focus)?.focus();
    if (focus) document.activeElement.closest(".card")?.scrollIntoView({ block: "nearest" });
  }

  changed(isShapeNew = false, focus = null) {
    if (draft.network !== this.network) {
      draft.suggestLimits();
      return this.layOut();
    }
    draft.keep();
    if (isShapeNew) {
      if (!this.isPickersChange) this.stopPicking();
      this.mistake = null;
      this.showForm(focus);
    }
    this.overview?.showLayers();
    this.check();
  }

  async check() {
    this.checking?.abort();
    const { signal } = (this.checking = new AbortController());
    const { network, catalog, group } = draft.problem;
    if (!network || !(catalog || group.length)) return redraw(this.status, h("p.hint", {}, `Add ${network ? "a price list" : "a network"} to go on.`));
    redraw(this.status, busy("Checking"));
    await pause(TYPING_MILLISECONDS, signal);
    if (this.mustReread) return this.reread();
    try {
      const files = await draft.upload(signal);
      const preview = await this.preview({ files }, signal);
      this.overview?.checked(preview, files);
      showDemands(preview.demands);
      if (preview.error) return this.refused(preview.error);
      mark(this.form, (this.mistake = null));
      redraw(this.status, h("p.ready", {}, `Ready: ${counted(preview.pipes, "pipe")} to size, in ${counted(preview.loadings, "case")}`));
    } catch (error) {
      signal.throwIfAborted();
      this.refused(error.message);
    }
  }

  // The code page decides how ids read, so every file is read again once it has been typed.
  reread() {
    const input = document.getElementById("encoding");
    if (input === document.activeElement) return input.addEventListener("blur", () => setTimeout(() => this.check()), { once: true });
    this.mustReread = false;
    this.reading(() => draft.read([...draft.files.values()].map(({ file }) => file)));
  }

  refused(message) {
    const field = mark(this.form, (this.mistake = message));
    const show = () => {
      const now = mark(this.form, message);
      now.scrollIntoView({ block: "center" });
      now.querySelector("[aria-invalid], input, select")?.focus({ preventScroll: true });
    };
    redraw(this.status, field ? button("One thing to put right: show it", show, { class: "link wrong" }) : alert(reworded(message)));
    return field && show;
  }

  async submit() {
    if (this.isSubmitting) return;
    this.checking?.abort();
    const unread = ["budget", "seed", "max_evaluations"].find((key) => key in draft.run && typeof draft.run[key] !== "number");
    if (unread) return this.refused(`${unread} must be a number`)?.();
    this.isSubmitting = true;
    redraw(this.status, busy("Sending"));
    try {
      const files = await draft.upload(this.signal);
      // Asked first, so that a mistake is an answer and not a failed request.
      const { error } = await this.preview({ files }, this.signal);
      if (error) return this.refused(error)?.();
      const job = await call("POST", "jobs", { body: multipart({ files, ...draft.run }) });
      location.hash = `#/jobs/${job.id}`;
    } catch (error) {
      this.refused(error.message)?.();
    } finally {
      this.isSubmitting = false;
    }
  }
}

export async function showProblem(screen) {
  await new Editor(screen).reading(() => draft.restore());
}

// Fill the form with the problem and settings of a job, and with any of its tables of `exceptions`.
export async function startFrom(job, exceptions = [], withGoodPractice = false) {
  const mayReplace = draft.files.size === 0 || (await confirmed("Put this job's problem in the form, in place of what is there?", "Replace"));
  if (!mayReplace) return;
  const folder = await get(`jobs/${job.id}/upload`), { method, seed, time_limit, max_evaluations, front, budget } = job.settings;
  const run = { name: job.name, front: front || null, budget, time_limit, max_evaluations, seed: seed === 1 ? null : seed, method: method === "hybrid" ? null : method };
  const given = Object.fromEntries(Object.entries(run).filter(([, value]) => value != null));
  const tables = await Promise.all(exceptions.map(async (name) => new File([await get(`jobs/${job.id}/files/${name}`)], name)));
  draft.restoring = draft.replace(filesOf(folder), given, folder.min_pressure).then(() => {
    if (withGoodPractice || folder.good_practice) draft.problem.good_practice = true;
    return draft.adopt(tables);
  });
  location.hash = "#/";
}
