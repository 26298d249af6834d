// The set-up's PLC steps: values that refresh themselves, suggestions, and the tag browser.
const EVERY_MS = 1500;
const LATE_MS = 4000;

async function fetched(url) {
  const answer = await fetch(url, { redirect: "error", signal: AbortSignal.timeout(70000) });
  if (!answer.ok) throw new Error((await answer.json().catch(() => ({}))).detail ?? `The server answered with status ${answer.status}.`);
  return answer;
}

// Each element of the answer fills the page's element of the same id. One that the answer lacks is emptied.
function poll(area) {
  let heardAt = performance.now();
  setInterval(() => area.classList.toggle("is-late", performance.now() - heardAt > LATE_MS), 500);
  (async function again() {
    try {
      if (document.hidden) return;
      const parts = new DOMParser().parseFromString(await (await fetched(area.dataset.poll)).text(), "text/html");
      for (const target of area.querySelectorAll("[data-polled]")) {
        const html = parts.getElementById(target.id)?.innerHTML ?? "";
        if (target.shown !== html) htmx.swap({ text: (target.shown = html), target, sourceElement: target, swap: "innerMorph swapEmpty:true" });
      }
      heardAt = performance.now();
    } catch {
      heardAt = -Infinity;
    } finally {
      setTimeout(again, EVERY_MS);
    }
  })();
}
document.querySelectorAll("[data-poll]").forEach(poll);

function put(role, values) {
  for (const [key, value] of Object.entries(values)) {
    const field = document.getElementsByName(`${role}.${key}`)[0];
    if (!field || value === undefined) continue;
    field.value = value;
    field.dispatchEvent(new Event("input", { bubbles: true }));
    field.dispatchEvent(new Event("change", { bubbles: true }));
  }
}

function use({ dataset: { suggestion: role, node, unit, note } }) {
  put(role, { node, unit });
  document.getElementById(`suggested-${role}`).replaceChildren(note);
}

const picker = document.getElementById("picker");
let picking = null;
let latest = null;

async function browse(url) {
  const listing = document.getElementById("picker-body");
  const asked = (latest = Symbol());
  listing.setAttribute("aria-busy", true);
  const html = await fetched(url).then((answer) => answer.text(), (error) => error);
  if (asked !== latest) return;
  if (html instanceof Error) listing.textContent = html.message;
  else listing.innerHTML = html;
  listing.removeAttribute("aria-busy");
  listing.querySelector("[name=find]")?.focus();
}

async function pick({ node, first, name, type }) {
  const role = picking.pick;
  picker.close();
  put(role, { node, type });
  const hint = document.getElementById(`suggested-${role}`);
  hint.replaceChildren();
  const field = document.getElementsByName(`${role}.unit`)[0];
  if (!field || field.value) return;
  const query = new URLSearchParams({ role, node: first, name });
  const offer = await fetched(`${picker.dataset.unit}&${query}`).then((answer) => answer.json(), () => null);
  if (!offer || field.value) return;
  put(role, { unit: offer.unit });
  hint.replaceChildren(offer.note);
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  const data = button?.dataset ?? {};
  if (data.suggestion) use(button);
  else if ("useAll" in data) document.querySelectorAll("[data-clear]").forEach((each) => document.getElementsByName(`${each.dataset.suggestion}.node`)[0].value || use(each));
  else if (data.browse) browse(data.browse);
  else if (data.first) pick(data);
  else if (data.pick) {
    picking = data;
    document.getElementById("picker-title").textContent = data.title;
    document.getElementById("picker-body").textContent = "Reading the PLC…";
    picker.showModal();
    // It opens where it was left: a unit's tags usually lie together.
    const query = new URLSearchParams(picker.dataset.last ?? picker.dataset.query);
    query.set("role", data.pick);
    browse(`${picker.dataset.browser}?${query}`);
  }
  if (data.browse) picker.dataset.last = data.browse.split("?")[1];
});

// The fields, the suggestions and the browser are all those of one link, so another link needs the page drawn again.
const changeLink = document.getElementById("change-link");
changeLink?.form.elements.link.addEventListener("change", () => changeLink.form.requestSubmit(changeLink));

picker?.addEventListener("submit", (event) => {
  if (event.target.method === "dialog") return;
  event.preventDefault();
  event.stopPropagation();
  picker.dataset.last = new URLSearchParams(new FormData(event.target));
  browse(`${picker.dataset.browser}?${picker.dataset.last}`);
});
