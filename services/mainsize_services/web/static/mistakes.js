// The server's messages name a place in the problem file. This finds its field, and says it in the form's words.

import { alert } from "./dom.js";
import { draft, PROBLEM_FILE } from "./draft.js";
import { FIELDS } from "./fields.js";
import { sentence } from "./words.js";

const PLACE = new RegExp(`^${PROBLEM_FILE}(?:, (?:(loading|group) (\\d+)|\\[(\\w+)\\]))?(?:, (\\w+))?[^:]*: (.*)$`, "s");

function plainly(text) {
  const named = text.replace(/; add a line such as.*/s, "").replace("among the uploaded files", "among the files that you added")
    .replace(/set junctions = "demand" under \[limits\] to (hold)/, "under Limits, choose to $1");
  return named.replace(/"[^"]*"|\b[a-z]+(_[a-z]+)+\b/g, (key) => FIELDS[key]?.label.toLowerCase() ?? key);
}

// For a message that is not shown beside its field.
export function reworded(message) {
  const [, list, position, , , cause] = message.match(PLACE) ?? [];
  const name = draft.problem[list]?.[position - 1]?.name;
  return sentence((name ? `${name}: ` : "") + plainly(cause ?? message));
}

// The paths that a message may be about, likeliest first.
function pathsOf(message) {
  const [, list, position, table, key, cause = message] = message.match(PLACE) ?? [];
  const scope = list ? `${list}.${position - 1}` : table;
  const keys = key ? [key] : cause.split("; add a line such as").at(-1).match(/\w+/g) ?? [];
  const scopes = scope ? [`${scope}.`, ...(list === "group" ? ["pipes."] : [])] : ["limits.", "pipes.", "run.", ""];
  return { exact: keys.flatMap((own) => scopes.map((prefix) => prefix + own)), scope, cause };
}

function fieldOf(panel, message) {
  const at = (path) => panel.querySelector(`[data-path="${CSS.escape(path)}"]`);
  const file = [...draft.used].find((name) => [",", ":"].some((mark) => message.startsWith(name + mark)));
  if (file) {
    const chosen = [...panel.querySelectorAll("option:checked, button[aria-pressed=true]")].find((each) => each.textContent === file);
    return [chosen?.closest(".field"), message];
  }
  const { exact, scope, cause } = pathsOf(message);
  const found = exact.map(at).filter((field) => field?.matches(".field"));
  // Of the fields that it names, one is empty if something is missing, and otherwise one is filled in.
  const isMissing = /\bneeds\b|^no junction/.test(cause);
  const field = found.find((each) => (each.querySelector("input")?.value === "") === isMissing) ?? found[0];
  const subject = `${field?.dataset.path.split(".").at(-1)} `;
  return [field ?? (scope && at(scope)), plainly(cause.startsWith(subject) ? cause.replace(subject, "it ") : cause)];
}

// Show a mistake beside its field, or none. Returns the field, if one was found.
export function mark(panel, message) {
  for (const old of panel.querySelectorAll("#mistake")) old.remove();
  for (const input of panel.querySelectorAll("[aria-invalid]")) {
    for (const name of ["aria-invalid", "aria-describedby"]) input.removeAttribute(name);
  }
  const [field, text] = message ? fieldOf(panel, message) : [];
  if (!field) return null;
  const note = Object.assign(alert(sentence(text)), { id: "mistake" });
  if (![...field.querySelectorAll(".error")].some((shown) => shown.textContent === message)) field.append(note);
  field.closest("details")?.setAttribute("open", "");
  const input = field.matches(".field") && field.querySelector("input, select");
  if (input) {
    input.setAttribute("aria-invalid", "true");
    input.setAttribute("aria-describedby", note.id);
  }
  return field;
}
