"use strict";

// Every step works without this. It only saves clicks.

for (const form of document.querySelectorAll("[data-at-once]")) {
  form.querySelector("button").hidden = true;
  form.addEventListener("change", () => form.submit());
}

addEventListener("submit", ({ submitter }) => {
  if (!submitter?.dataset.busy) return;
  const label = submitter.textContent;
  submitter.textContent = submitter.dataset.busy;
  addEventListener("pageshow", () => (submitter.textContent = label), { once: true });
});

// The grid's colours follow what is pointed at.
const grid = document.querySelector(".cells");
if (grid) {
  const titles = grid.querySelector(".titles");
  if (titles) grid.scrollTop = titles.offsetTop - 120;
  grid.closest("form").addEventListener("change", ({ target }) => {
    const rows = [...grid.querySelectorAll("tbody tr")];
    if (target.name === "header") {
      const header = rows.indexOf(target.closest("tr"));
      rows.forEach((row, place) => (row.className = place === header ? "titles" : place < header ? "left-out" : ""));
    } else if (grid.contains(target)) {
      const title = target.closest("th");
      for (const cell of [title, ...rows.map((row) => row.cells[title.cellIndex])]) cell.dataset.role = target.value;
    }
  });
}

// The trial follows the limits. Changes made while it is being judged are sent together afterwards.
const limits = document.querySelector("[data-follows]");
let judging = false;
let changedAgain = false;

async function judge() {
  changedAgain = judging;
  if (judging) return;
  judging = true;
  document.body.classList.add("judging");
  try {
    const body = new URLSearchParams(new FormData(limits));
    const response = await fetch(limits.getAttribute("action"), { method: "POST", body });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (!page.getElementById("sentence")) throw new Error("refused");
    // After a mistake the charts stay, so that nothing jumps under the cursor.
    for (const fresh of page.querySelectorAll(response.ok ? "[data-fresh]" : "#sentence")) {
      document.getElementById(fresh.id)?.replaceChildren(...fresh.childNodes);
    }
  } catch {
    document.getElementById("sentence").textContent = "Not judged: set-up does not answer. Load the page again.";
  }
  judging = false;
  document.body.classList.remove("judging");
  if (changedAgain) judge();
}

if (limits) {
  limits.querySelector("[data-without-script]").hidden = true;
  limits.addEventListener("change", judge);
  limits.addEventListener("submit", (event) => {
    if (event.submitter?.value === "update") event.preventDefault();
  });
}
