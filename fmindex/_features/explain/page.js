// This script only shows slides. Python has worked out every number and mark: see slides.py.
"use strict";

const byId = (id) => document.getElementById(id);
const slides = JSON.parse(byId("slides").textContent);
const columnsOfScene = new Map();
let current = 0;
let undo = []; // functions that take the current slide off the page

function show(number) {
  current = Math.max(0, Math.min(slides.length - 1, number));
  undo.forEach((action) => action());
  undo = [];
  const slide = slides[current];
  const scene = byId(slide.scene);
  setUntilNextSlide(scene, "hidden", false);
  byId("sentence").textContent = slide.sentence;
  showFormula(slide.formula);
  showControls(slide);
  showMarks(scene, slide);
  const pane = scene.querySelector(".rows");
  if (pane) showTable(pane, cells(scene, "row"), slide);
  revealMarks(scene, slide);
}

function setUntilNextSlide(element, property, value) {
  const before = element[property];
  element[property] = value;
  undo.unshift(() => (element[property] = before));
}

function cells(scene, column) {
  if (!columnsOfScene.has(scene)) {
    const columns = {};
    for (const cell of scene.querySelectorAll("[data-column]")) {
      (columns[cell.dataset.column] ??= []).push(cell);
    }
    columnsOfScene.set(scene, columns);
  }
  return columnsOfScene.get(scene)[column];
}

// On a narrow screen, a formula breaks before an equals sign.
function showFormula(formula) {
  const span = (textContent) => Object.assign(document.createElement("span"), { textContent });
  byId("formula").replaceChildren(...formula.split(/(?== )/).map(span));
}

function showControls(slide) {
  byId("folding").hidden = true;
  byId("chapter").value = slide.chapter;
  byId("slider").value = current + 1;
  byId("counter").textContent = `${current + 1} / ${slides.length}`;
  // A button that was truly disabled would lose the keyboard's focus.
  byId("back").setAttribute("aria-disabled", current === 0);
  byId("next").setAttribute("aria-disabled", current === slides.length - 1);
}

function showMarks(scene, slide) {
  scene.style.setProperty("--prefix", slide.prefix);
  for (const [look, column, start, stop] of slide.marks) {
    const marked = cells(scene, column).slice(start, stop);
    marked.forEach((cell) => cell.classList.add(look));
    undo.push(() => marked.forEach((cell) => cell.classList.remove(look)));
  }
}

// Each strip of letters, and the list of segments, scrolls to the last mark in it.
function revealMarks(scene, slide) {
  scene.querySelectorAll(".cells, .parts").forEach((pane) => pane.scrollTo(0, 0));
  const lastMarked = new Map();
  for (const [look, column, start, stop] of slide.marks) {
    if (start === stop || look === "hidden") continue;
    const cell = cells(scene, column)[start];
    for (const pane of [cell.closest(".cells"), cell.closest(".parts")]) {
      if (pane) lastMarked.set(pane, cell);
    }
  }
  for (const [pane, cell] of lastMarked) reveal(pane, cell);
}

// A table that does not fit is folded to the rows, and the letter, that the slide is about.
function showTable(pane, rows, slide) {
  for (const [row, word] of Object.entries(slide.pointers)) {
    setUntilNextSlide(rows[row].firstChild, "textContent", word);
  }
  const isTooWide = () => pane.scrollWidth > pane.clientWidth;
  const isTooTall = () => pane.scrollHeight > pane.clientHeight;
  byId("folding").hidden = !isTooWide() && !isTooTall();
  if (isTooTall() && slide.letter) showTally(pane, slide);
  const mayFold = !byId("unfold").checked && slide.rows.length > 0;
  if (mayFold && isTooWide()) {
    for (const cell of pane.querySelectorAll("[data-letter]")) {
      if (cell.dataset.letter !== slide.letter) setUntilNextSlide(cell, "hidden", true);
    }
  }
  if (mayFold && isTooTall()) foldToFit(pane, rows, slide);
  pane.scrollTo(0, 0);
  for (const row of [...slide.rows].reverse()) reveal(pane, rows[row].firstChild);
  const checkpoint = pane.querySelector("[data-letter] .read");
  if (checkpoint) revealSideways(pane, checkpoint);
}

// Where the table is too tall, the letters of L that Occ counts are also written out on a line.
function showTally(pane, slide) {
  const [row, checkpoint] = slide.rows;
  if (row === checkpoint) return;
  const letters = cells(pane.parentNode, "L").slice(checkpoint, row).map((cell) =>
    Object.assign(document.createElement(cell.matches(".counted") ? "mark" : "span"), {
      textContent: cell.textContent,
    }),
  );
  byId("tally").append(`L in rows [${checkpoint}, ${row}): `, ...letters);
  undo.push(() => byId("tally").replaceChildren());
}

// Keep as many neighbours of the slide's rows as fit. Failing that, the tally has the counted rows.
function foldToFit(pane, rows, slide) {
  const foldHeight = 0.7; // in rows
  const room = (pane.clientHeight - pane.querySelector("thead").offsetHeight) / rows[0].offsetHeight;
  const height = (folds) =>
    folds.reduce((left, [first, last]) => left - (last - first + 1) + foldHeight, rows.length);
  const choices = [slide.rows, slide.letter ? slide.rows.slice(0, 3) : slide.rows].flatMap(
    (wanted) => [8, 4, 3, 2, 1, 0].map((margin) => foldsAround(wanted, margin, rows.length)),
  );
  for (const [first, last] of choices.find((folds) => height(folds) <= room) ?? choices.at(-1)) {
    rows.slice(first, last + 1).forEach((row) => setUntilNextSlide(row, "hidden", true));
    rows[first].before(foldRow(`⋮ rows ${first} to ${last}`));
  }
}

// Find each run of two or more rows that are all further than `margin` from every wanted row.
function foldsAround(wanted, margin, count) {
  const folds = [];
  let first = 0;
  for (const row of [...wanted, count + margin].sort((a, b) => a - b)) {
    const last = row - margin - 1;
    if (last > first) folds.push([first, last]);
    first = row + margin + 1;
  }
  return folds;
}

function foldRow(words) {
  const fold = document.createElement("tr");
  fold.className = "fold";
  Object.assign(fold.insertCell(), { colSpan: 6, textContent: words });
  undo.push(() => fold.remove());
  return fold;
}

// Scroll the pane just enough to show the cell. `scrollIntoView` would move the whole page too.
function reveal(pane, cell) {
  const frame = pane.getBoundingClientRect();
  const box = (cell.closest(".cells > div") ?? cell).getBoundingClientRect();
  const top = frame.top + (pane.querySelector("thead")?.offsetHeight ?? 0);
  const bottom = frame.top + pane.clientHeight;
  pane.scrollTop += box.top < top ? box.top - top : Math.max(0, box.bottom - bottom);
  revealSideways(pane, cell);
}

function revealSideways(pane, cell) {
  const frame = pane.getBoundingClientRect();
  const box = cell.getBoundingClientRect();
  if (box.left < frame.left || box.right > frame.left + pane.clientWidth) {
    pane.scrollLeft += box.left - frame.left - pane.clientWidth / 2;
  }
}

// The address ends in the slide's number, so that a reload or a link comes back to it.
function go(number) {
  show(number);
  location.replace(`#${current + 1}`);
}

function followAddress() {
  show((parseInt(location.hash.slice(1), 10) || 1) - 1);
}

function onKey(event) {
  const targets = {
    ArrowLeft: current - 1,
    ArrowRight: current + 1,
    PageUp: current - 1, // a presenter's remote control sends these two
    PageDown: current + 1,
    Home: 0,
    End: slides.length - 1,
  };
  // While the focus is on a pane that is too wide, the arrows are the browser's, and scroll it.
  const pane = event.target.closest(".scroll");
  if (event.key.startsWith("Arrow") && pane?.scrollWidth > pane?.clientWidth) return;
  if (event.key in targets && !(event.altKey || event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    go(targets[event.key]);
  }
}

for (const chapter of new Set(slides.map((slide) => slide.chapter))) {
  byId("chapter").add(new Option(chapter));
}
byId("chapter").onchange = ({ target }) => go(slides.findIndex((s) => s.chapter === target.value));
byId("slider").max = slides.length;
byId("slider").oninput = ({ target }) => go(target.value - 1);
byId("back").onclick = () => go(current - 1);
byId("next").onclick = () => go(current + 1);
byId("unfold").onchange = () => show(current);
window.onkeydown = onKey;
window.onresize = () => show(current);
window.onhashchange = () => location.hash === `#${current + 1}` || followAddress();
followAddress();
