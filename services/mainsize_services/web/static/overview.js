// Beside the form: the map of what is chosen, the warnings, and how the network does as it stands.

import { previewer } from "./api.js";
import { alert, busy, button, disclosure, h, redraw } from "./dom.js";
import { draft } from "./draft.js";
import { NetworkMap, withFailures } from "./map.js";
import { reworded } from "./mistakes.js";
import { BLUE, GREY, ORANGE } from "./painter.js";
import { WARNING_KINDS, contingencies, faults, margins } from "./verdict.js";
import { counted, number, sentence } from "./words.js";

// Loadings times links. Past this, solving the network as it stands waits to be asked for.
const QUICK_TO_SOLVE = 350_000;
const NOT_SOLVED_YET = "It is solved once the problem is complete.";

export class Overview {
  standing = null;
  warnings = [];
  warningKinds = [];

  constructor(network, elements, signal) {
    Object.assign(this, { network, elements, preview: previewer(signal), warnings: network.warnings, map: new NetworkMap(network.drawing) });
    signal.addEventListener("abort", () => this.solving?.abort());
    this.report = h("section.standing", { "aria-label": "The network as it stands" });
    this.element = h("div.stage", {}, this.map.element, this.report);
    this.map.facts = (target) => this.facts(target);
    this.showLayers();
    this.showReport(h("p.hint", {}, NOT_SOLVED_YET));
  }

  facts({ kind, index }) {
    const { network, standing } = this, { units } = network;
    const fact = (name, values, unit, absent = null) => [name, (values?.[index] ?? absent) !== absent && `${number(values[index], 2)} ${unit}`];
    return kind === "node"
      ? [fact("Elevation", network.elevation, units.length), fact("Pressure, at worst", standing?.pressure, units.pressure)]
      : [fact("Diameter", network.diameter, units.diameter, 0), fact("Length", network.length, units.length, 0), fact("Velocity, at most", standing?.velocity, units.velocity)];
  }

  chosenLayer() {
    const { pipes, group, loading } = draft.problem, all = this.elements("pipe");
    const fixed = all.resolve(pipes.fixed);
    const sized = new Set([...(pipes.size === undefined ? all.all : all.resolve(pipes.size)), ...group.flatMap((own) => [...all.resolve(own.pipes)])]);
    const isSized = (link) => sized.has(link) && !fixed.has(link);
    const links = [...this.map.geometry.link.keys()];
    const hydrants = new Set(loading.flatMap((own) => [...this.elements("junction").resolve(own.hydrants)]));
    return {
      name: "Chosen",
      heading: "The problem",
      swatches: [
        { colour: GREY, width: 1.4, links: links.filter((link) => !all.has(link)) },
        { label: "Left as it is", colour: GREY, width: 1.4, links: all.all.filter((link) => !isSized(link)) },
        { label: "To size", colour: BLUE, width: 2.6, links: links.filter(isSized) },
        { label: "Hydrant", colour: ORANGE, width: hydrants.size > 100 ? 6 : 10, nodes: [...hydrants] },
      ],
    };
  }

  showLayers(name) {
    const { standing, map } = this;
    const solved = standing?.layers.map((layer) => withFailures({ ...layer, heading: `As it stands: ${layer.heading}` }, standing)) ?? [];
    if (!map.picker) map.setLayers([this.chosenLayer(), ...solved], name);
  }

  showReport(content = this.content) {
    this.content = content;
    const isUrgent = (_, at) => WARNING_KINDS.includes(this.warningKinds[at]);
    const urgent = this.warnings.filter(isUrgent), warnings = this.warnings.filter((text, at) => !isUrgent(text, at));
    redraw(this.report, h("h2", {}, "As it stands"), h("div", {}, content,
      urgent.map((text) => h("p.notice", {}, sentence(reworded(text)))),
      warnings.length > 0 && disclosure("warnings", counted(warnings.length, "warning"), h("ul.notes", {}, warnings.map((text) => h("li", {}, reworded(text)))))));
  }

  // `preview` is the server's answer on the problem that `files` hold.
  checked(preview, files) {
    this.warnings = preview.warnings ?? this.network.warnings;
    this.warningKinds = preview.warning_kinds ?? [];
    const { limits, loading, pipes, good_practice } = draft.problem;
    const question = JSON.stringify([limits, loading, good_practice, limits.pipes && pipes, files.slice(1).map((file) => file.lastModified)]);
    if (!preview.error && question === this.question) return this.showReport();
    this.solving?.abort();
    [this.question, this.standing] = [preview.error ? null : question, null];
    const isQuick = preview.loadings * this.network.diameter.length <= QUICK_TO_SOLVE;
    if (!preview.error && isQuick) return this.solve(files);
    this.showLayers();
    this.showReport(preview.error
      ? h("p.hint", {}, NOT_SOLVED_YET)
      : button(`Solve it in all ${number(preview.loadings)} cases`, () => this.solve(files), { id: "solve" }));
  }

  async solve(files) {
    const { signal } = (this.solving = new AbortController());
    this.showReport(busy("EPANET is solving the network with no pipe changed."));
    const answer = await this.preview({ files, solve: true }, signal).catch((error) => ({ error: error.message }));
    signal.throwIfAborted();
    if (answer.error) return this.showReport(alert(reworded(answer.error)));
    const { verdict, broken } = (this.standing = answer.standing);
    const locate = (kind, id) => this.map.locate(this.map.find(kind, id));
    this.showLayers();
    this.showReport(h("ul.findings", {}, faults(verdict), margins(verdict, locate, broken), contingencies(verdict)));
  }
}
