// The problem that is being set up: its files, the values of its problem file, and how it is to be run.
// The browser keeps it, so that a reload or a closed tab loses nothing.

import { multipart, patiently } from "./api.js";
import { usual } from "./fields.js";

export const PROBLEM_FILE = "problem.toml";
const MOST_FILE_BYTES = 32 * 2 ** 20;

// Run one request on IndexedDB and give its result. If the browser has no such store, the draft lasts as long as the tab.
function stored(use) {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open("mainsize");
    opening.onupgradeneeded = () => opening.result.createObjectStore("drafts");
    opening.onerror = reject;
    opening.onsuccess = () => {
      const transaction = opening.result.transaction("drafts", "readwrite");
      const request = use(transaction.objectStore("drafts"));
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = reject;
      opening.result.close();
    };
  }).catch(() => undefined);
}

const isTable = (value) => typeof value === "object" && !Array.isArray(value);

function mapTexts(value, change) {
  if (typeof value === "string") return change(value);
  if (Array.isArray(value)) return value.map((item) => mapTexts(item, change));
  if (!isTable(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, mapTexts(item, change)]));
}

// A problem file's values with every table that the form fills, or null if one of them is something else.
function completed(values) {
  const problem = { limits: {}, pipes: {}, ...values };
  for (const key of ["group", "loading"]) problem[key] = [problem[key] ?? []].flat();
  const tables = [problem.limits, problem.pipes, problem.energy ?? {}, ...problem.group, ...problem.loading];
  return tables.every(isTable) ? problem : null;
}

class Draft {
  constructor() {
    this.reset();
  }

  reset() {
    // By name: `{file, about}`, where `about` is how the server reads it.
    this.files = new Map();
    this.problem = completed({});
    this.run = {};
  }

  belongTo(user) {
    if (user === this.user) return;
    this.reset();
    this.user = user;
    this.restoring = null;
  }

  restore() {
    return (this.restoring ??= stored((store) => store.get(this.user)).then(async (kept) => {
      if (!kept) return;
      Object.assign(this, { problem: kept.problem, run: kept.run });
      await this.read(kept.files);
    }));
  }

  keep() {
    const files = [...this.files.values()].map(({ file }) => file);
    return stored((store) => store.put({ files, problem: this.problem, run: this.run }, this.user));
  }

  clear() {
    this.reset();
    this.restoring = Promise.resolve();
    return stored((store) => store.delete(this.user));
  }

  get network() {
    return this.files.get(this.problem.network)?.about.network;
  }

  namesOf(pattern) {
    return [...this.files.keys()].filter((name) => pattern.test(name));
  }

  // The files that the problem names.
  get used() {
    const names = new Set();
    mapTexts(this.problem, (text) => this.files.has(text) && names.add(text));
    return names;
  }

  async describe(given) {
    if (given.size > MOST_FILE_BYTES) {
      return { file: new File([], given.name), about: { error: `${given.name}: too large; the limit is 32 MiB` } };
    }
    let file = new File([], given.name);
    try {
      // A copy, since the browser refuses to send a file that has been saved again on disk.
      file = new File([await given.arrayBuffer()], given.name);
      const body = multipart({ file, encoding: this.problem.encoding });
      return { file, about: await patiently("POST", "describe", { body }) };
    } catch (error) {
      return { file, about: { error: `${given.name}: ${error.status ? error.message : "this is not a file that can be read"}` } };
    }
  }

  async read(files) {
    const entries = await Promise.all(files.map((file) => this.describe(file)));
    for (const entry of entries) this.files.set(entry.file.name, entry);
  }

  // Take in what was dropped, and guess what each file is for.
  async add(files) {
    for (const name of this.namesOf(/\.toml$/i)) this.files.delete(name);
    const problemFile = files.findLast(({ name }) => /\.toml$/i.test(name));
    if (problemFile) await this.load(problemFile);
    const others = files.filter(({ name }) => !/\.toml$/i.test(name));
    await this.read(others);
    // A browser gives each file's name without its folder.
    const byName = new Map([...this.files.keys()].map((name) => [name.normalize().toLowerCase(), name]));
    this.problem = mapTexts(this.problem, (text) => byName.get(text.split(/[\\/]/).pop().normalize().toLowerCase()) ?? text);
    if (!problemFile) {
      this.assign(others.map(({ name }) => name).filter((name) => !this.used.has(name)));
      this.suggestLimits();
    }
    await this.keep();
  }

  async load(file) {
    const entry = await this.describe(file);
    const problem = entry.about.problem && completed(entry.about.problem);
    if (problem) {
      this.problem = problem;
      return;
    }
    entry.about.error ??= `${file.name}: limits, pipes, group, loading and energy must each be a table`;
    this.files.set(file.name, entry);
  }

  assign(names) {
    const networks = names.filter((name) => /\.(inp|net)$/i.test(name));
    const tables = names.filter((name) => !networks.includes(name));
    const isPriceList = (name) => this.files.get(name)?.about.catalog;
    const replace = (key, name) => {
      if (!name) return;
      this.files.delete(this.problem[key]);
      this.problem[key] = name;
    };
    replace("network", networks.at(-1));
    replace("catalog", tables.find(isPriceList) ?? (!isPriceList(this.problem.catalog) && tables[0]));
  }

  suggestLimits() {
    if (!this.network || Object.keys(this.problem.limits).length) return;
    const { units, drawing } = this.network;
    this.problem.good_practice = true;
    this.problem.limits.min_pressure = usual("pressure", units);
    if (drawing.link_kinds.includes("Pump") || drawing.node_kinds.includes("Tank")) this.problem.limits.junctions = "demand";
  }

  // Start again from an example's files or a job's.
  async replace(files, run = {}, minPressure = "") {
    await this.clear();
    this.run = run;
    if (minPressure) this.problem.limits.min_pressure = isNaN(minPressure) ? minPressure : Number(minPressure);
    await this.add(files);
  }

  // exceptions-N.csv is a node table for the Nth loading, and exceptions.csv for the only one, or for the limits.
  // exceptions-0.csv is always for the limits.
  async adopt(exceptions) {
    await this.read(exceptions);
    for (const { name } of exceptions) {
      const position = name.match(/\d+/)?.[0] ?? 1;
      const table = this.problem.loading[position - 1] ?? this.problem.limits;
      table.nodes = name;
    }
  }

  async problemFile(signal) {
    const isEmpty = (value) => typeof value === "object" && !Object.keys(value).length;
    const body = Object.fromEntries(Object.entries(this.problem).filter(([, value]) => !isEmpty(value)));
    return new File([await patiently("POST", "problem-file", { body, signal })], PROBLEM_FILE);
  }

  async upload(signal) {
    return [await this.problemFile(signal), ...[...this.used].map((name) => this.files.get(name).file)];
  }
}

export const draft = new Draft();
