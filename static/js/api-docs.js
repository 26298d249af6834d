// Sends the request that a route's form describes, and shows the same request as a curl command.
const TIMEOUT_MS = 30000;

function describe(form) {
  const query = new URLSearchParams();
  let { path } = form.dataset;
  let body;
  for (const field of form.querySelectorAll("[data-in]")) {
    if (!field.value) continue;
    if (field.dataset.in === "body") body = field.value;
    else if (field.dataset.in === "query") query.append(field.name, field.value);
    else path = path.replace(`{${field.name}}`, encodeURIComponent(field.value));
  }
  return { method: form.dataset.method, url: location.origin + path + (query.size ? `?${query}` : ""), body };
}

function showCurl(form) {
  const { method, url, body } = describe(form);
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const parts = [`curl${method === "GET" ? "" : ` -X ${method}`} ${quoted(url)}`];
  if (form.dataset.path.startsWith("/api/")) parts.push('-H "Authorization: Bearer $TOKEN"');
  if (body) parts.push("-H 'Content-Type: application/json'", `-d ${quoted(body.replace(/\n\s*/g, " "))}`);
  form.querySelector(".curl").textContent = parts.join(" \\\n  ");
}

async function send(form) {
  const { method, url, body } = describe(form);
  const token = document.getElementById("token").value.trim();
  const headers = { ...(token && { Authorization: `Bearer ${token}` }), ...(body && { "Content-Type": "application/json" }) };
  const [outcome, answer] = [form.querySelector(".outcome"), form.querySelector(".answer")];
  outcome.textContent = "Waiting for the server…";
  answer.hidden = true;
  try {
    const response = await fetch(url, { method, headers, body, credentials: "omit", signal: AbortSignal.timeout(TIMEOUT_MS) });
    const text = await response.text();
    const isJson = text && response.headers.get("Content-Type")?.includes("json");
    answer.textContent = isJson ? JSON.stringify(JSON.parse(text), null, 2) : text;
    answer.hidden = !text;
    const hint = response.status === 401 && !token ? ". Enter a token at the top of this page." : "";
    outcome.textContent = `${response.status} ${response.statusText}${hint}`;
  } catch (error) {
    outcome.textContent = `No answer: ${error.message}`;
  }
}

function openTarget(hash) {
  const target = document.getElementById(hash.slice(1));
  if (target?.matches("details")) target.open = true;
}

for (const form of document.querySelectorAll("form.trial")) {
  showCurl(form);
  form.addEventListener("input", () => showCurl(form));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    send(form);
  });
}
addEventListener("hashchange", () => openTarget(location.hash));
openTarget(location.hash);
