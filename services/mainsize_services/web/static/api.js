// Calls to the HTTP API. The session's cookie goes with each.

const RETRY_MILLISECONDS = 1500;
const TRANSIENT_STATUSES = [0, 502, 503, 504]; // 0 is for no answer at all

class ApiError extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

// Relative, so that the page also works under a proxy's path.
export function address(path, query = []) {
  const text = String(new URLSearchParams(query));
  return `api/v1/${path}${text && "?"}${text}`;
}

export function multipart(fields) {
  const form = new FormData();
  for (const [name, values] of Object.entries(fields)) {
    for (const value of [values].flat()) if (value != null && value !== "") form.append(name, value);
  }
  return form;
}

export function pause(milliseconds, signal) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds)).then(() => signal?.throwIfAborted());
}

// One attempt. `body` is a FormData, or anything else as JSON.
export async function call(method, path, { body, query, signal } = {}) {
  const content = body && !(body instanceof FormData) ? { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } } : { body };
  let response, data;
  try {
    response = await fetch(address(path, query), { method, signal, ...content });
    const isJson = response.status !== 204 && response.headers.get("Content-Type")?.includes("json");
    data = isJson ? await response.json() : await response.blob();
  } catch {
    signal?.throwIfAborted();
    throw new ApiError(0, "the server does not answer");
  }
  document.getElementById("offline").hidden = true;
  if (response.status === 401) dispatchEvent(new Event("signed-out"));
  if (!response.ok) throw new ApiError(response.status, data.detail ?? `the server answers ${response.status}`);
  return data;
}

// For calls that are safe to repeat, which wait out a restart of the server.
export async function patiently(method, path, options = {}) {
  for (;;) {
    try {
      return await call(method, path, options);
    } catch (error) {
      if (!TRANSIENT_STATUSES.includes(error.status)) throw error;
      document.getElementById("offline").hidden = false;
      await pause(RETRY_MILLISECONDS, options.signal);
    }
  }
}

// Makes previews one at a time, and drops those that are out of date before their turn. The server would
// finish each that it was sent, and on a large network that takes longer than the next keystroke.
export function previewer(screenSignal) {
  let last = Promise.resolve();
  return async (fields, signal) => {
    const mine = last.then(() => {
      signal.throwIfAborted();
      return patiently("POST", "preview", { body: multipart(fields), signal: screenSignal });
    });
    last = mine.catch(() => {});
    const answer = await mine;
    signal.throwIfAborted();
    return answer;
  };
}

export function get(path, options) {
  return patiently("GET", path, options);
}

export function filesOf(folder) {
  return Object.entries(folder.files).map(
    ([name, text]) => new File([Uint8Array.from(atob(text), (byte) => byte.charCodeAt(0))], name.split(/[\\/]/).pop()));
}
