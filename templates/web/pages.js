"use strict";

// A second click on a slow form would put the action on record twice.
addEventListener("submit", (event) => {
  if (event.target.method === "post") {
    for (const button of event.target.querySelectorAll("button")) button.disabled = true;
  }
});
addEventListener("pageshow", () => {
  for (const button of document.querySelectorAll("button")) button.disabled = false;
});

const EVERY = 5000;
const PATIENCE = 10000;
let timer;

function showStale(why) {
  const banner = document.getElementById("stale");
  banner.hidden = !why;
  document.body.classList.toggle("stale", Boolean(why));
  for (const reason of banner.querySelectorAll("[data-why]")) reason.hidden = reason.dataset.why !== why;
  if (why) document.title = banner.dataset.title;
}

function replace(part, fresh) {
  if (part.innerHTML === fresh.innerHTML) return;
  const focused = part.contains(document.activeElement) && document.activeElement.getAttribute("href");
  part.replaceChildren(...fresh.childNodes);
  [...part.querySelectorAll("a")].find((link) => link.getAttribute("href") === focused)?.focus({ preventScroll: true });
}

async function refresh() {
  clearTimeout(timer);
  const abort = new AbortController();
  const deadline = setTimeout(() => abort.abort(), PATIENCE);
  try {
    const response = await fetch(location.pathname, { headers: { "X-Refresh": "1" }, signal: abort.signal });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (response.ok && page.querySelector("[data-live]")) {
      for (const fresh of page.querySelectorAll("[data-live]")) replace(document.getElementById(fresh.id), fresh);
      document.title = page.title;
      showStale(null);
    } else {
      showStale(response.redirected ? "login" : "error");
    }
  } catch {
    showStale("silent");
  }
  clearTimeout(deadline);
  clearTimeout(timer);
  timer = setTimeout(refresh, EVERY);
}

if (document.querySelector("[data-live]")) {
  timer = setTimeout(refresh, EVERY);
  // Browsers slow the timers of a hidden page down.
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
}
