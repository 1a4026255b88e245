// Sets of pipes or junctions, in the forms that a problem file writes them.

const TABLE_FILE = /\.(csv|tsv|txt|xlsx|xlsm|xls)$/i;

export function partsOf(value) {
  if (typeof value === "string" && TABLE_FILE.test(value)) value = { file: value };
  else if (typeof value !== "object" || Array.isArray(value)) value = { ids: value };
  const list = (items) => [items ?? []].flat().map(String);
  return { ids: list(value.ids), patterns: list(value.patterns), tags: list(value.tags), file: value.file ?? "" };
}

// The shortest form that holds these parts.
export function written(parts) {
  const given = Object.entries(parts).filter(([, part]) => part.length);
  if (given.length > 1 || parts.tags.length || parts.patterns.length) return Object.fromEntries(given);
  return parts.file || parts.ids;
}

function wildcard(pattern) {
  const source = pattern.replace(/[.+^${}()|\\]/g, "\\$&").replace(/\*+/g, ".*").replaceAll("?", ".").replaceAll("[!", "[^");
  try {
    return new RegExp(`^${source}$`);
  } catch {
    return /$./;
  }
}

// The pipes, links or junctions of a network. It only shows a selection: the server has the last word on one.
export class Elements {
  constructor(network, noun, files) {
    Object.assign(this, { noun, files, kind: noun === "junction" ? "node" : "link" });
    this.ids = network.drawing[`${this.kind}_ids`];
    const kinds = network.drawing[`${this.kind}_kinds`];
    const allowed = [...kinds.keys()].filter((at) => noun === "link" || kinds[at].toLowerCase() === noun);
    this.index = new Map(allowed.map((at) => [this.ids[at], at]));
    this.all = allowed.filter((at) => noun !== "link" || kinds[at] === "Pipe");
    const tagged = Object.entries(network.tags[this.kind]).map(([tag, ids]) => [tag, this.indices(ids)]);
    this.tags = new Map(tagged.filter(([, members]) => members.length));
  }

  indices(ids) {
    return ids.filter((id) => this.index.has(id)).map((id) => this.index.get(id));
  }

  has(at) {
    return this.index.has(this.ids[at]);
  }

  resolve(value) {
    const { ids, patterns, tags, file } = partsOf(value);
    const listed = this.files.get(file)?.about[`${this.kind}_ids`] ?? [];
    const tests = [...ids.filter((id) => /[*?]/.test(id) && !this.index.has(id)), ...patterns].map(wildcard);
    const matching = tests.length ? this.all.filter((at) => tests.some((test) => test.test(this.ids[at]))) : [];
    return new Set([...this.indices([...ids, ...listed]), ...matching, ...tags.flatMap((tag) => this.tags.get(tag) ?? [])]);
  }

  names(members) {
    return [...members].sort((one, other) => one - other).map((at) => this.ids[at]);
  }

  // Typed or pasted ids, between commas or spaces. An id may itself hold a space.
  parse(text) {
    return text.split(/[,;]/).flatMap((part) => (this.index.has(part.trim()) ? [part.trim()] : part.split(/\s+/))).filter(Boolean);
  }
}
