// Signing in, and which screen the address names.

import { call, get, patiently } from "./api.js";
import { showComparison } from "./compare.js";
import { alert, button, h } from "./dom.js";
import { draft } from "./draft.js";
import { showJob } from "./job.js";
import { showJobs } from "./jobs.js";
import { showProblem } from "./problem.js";
import { sentence } from "./words.js";

const SCREENS = [
  [/^#\/jobs\/(\w+)/, showJob, "to-jobs"],
  [/^#\/jobs/, showJobs, "to-jobs"],
  [/^#\/compare\/([\w.]+)\/([\w.]+)/, showComparison, "to-jobs"],
  [/^/, showProblem, "to-problem"],
];
const main = document.querySelector("main");
let leaving = new AbortController();
let session = null;

// A screen has an element to fill, the parts of its address, and a signal for when it is left.
function newScreen() {
  leaving.abort();
  leaving = new AbortController();
  const root = h("div.screen", { tabindex: -1 });
  main.replaceChildren(root);
  root.focus();
  return { root, signal: leaving.signal, query: new URLSearchParams(location.hash.split("?")[1]) };
}

async function route() {
  if (!session?.signed_in) return;
  const [pattern, show, tab] = SCREENS.find(([pattern]) => pattern.test(location.hash));
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.id === tab ? "page" : null;
  document.title = "Mainsize";
  const screen = newScreen();
  try {
    await show(screen, ...location.hash.match(pattern).slice(1));
  } catch (error) {
    if (screen.signal.aborted) return;
    screen.root.replaceChildren(h("div.sheet", {}, alert(sentence(error.message)), h("a", { href: "#/jobs" }, "See all jobs")));
    if (error.status == null) throw error;
  }
}

function askForToken() {
  const input = h("input", { type: "password", id: "token", autocomplete: "current-password", required: true });
  const message = h("p.error", { role: "alert" });
  async function onsubmit(event) {
    event.preventDefault();
    try {
      const answer = await call("POST", "session", { body: { token: input.value.trim() } });
      if (answer.signed_in) return enter(answer);
      message.textContent = "That token is wrong, or has been revoked.";
    } catch (error) {
      message.textContent = sentence(error.message);
    }
    input.select();
  }
  newScreen().root.append(h("form.sheet.sign-in", { onsubmit },
    h("h1", {}, "Sign in"),
    h("p.hint", {}, "Your administrator gives you a token. This browser keeps it for two weeks, or until you sign out."),
    h("input", { autocomplete: "username", value: "Mainsize", hidden: true }), // password managers want one
    h("div.field", {}, h("label", { for: "token" }, "Token"), input, message),
    h("button.primary", {}, "Sign in")));
  input.focus();
}

async function signOut() {
  newScreen(); // stops the last screen's polling, which would go on with no cookie
  await patiently("DELETE", "session");
  await draft.clear();
  enter({ signed_in: false });
}

function enter(answer) {
  session = answer;
  const account = session.signed_in && session.needs_token;
  document.getElementById("account").replaceChildren(
    ...(account ? [h("span", {}, session.user || "Administrator"), button("Sign out", signOut)] : []));
  document.querySelector("nav").hidden = !session.signed_in;
  if (!session.signed_in) return askForToken();
  draft.belongTo(session.user);
  route();
}

addEventListener("hashchange", route);
addEventListener("signed-out", () => session.signed_in && enter({ signed_in: false }));
// Leaving a screen aborts its calls, which is no error.
addEventListener("unhandledrejection", (event) => event.reason?.name === "AbortError" && event.preventDefault());
// A file dropped where nothing takes it would replace the page.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());
enter(await get("session"));
