// Shows one section at a time, sorts and filters tables, and gives a chart's values on hover.
// Every figure is in the page without it.
"use strict";
const root = document.documentElement;
root.classList.add("scripted");

const FEWEST_ROWS_TO_FILTER = 6;
const byText = new Intl.Collator("en", { numeric: true }).compare;
const prepared = new WeakSet();
let tip, ring;

function make(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

// Sections

function showSection(event) {
  const target = document.getElementById(location.hash.slice(1));
  const section = target?.closest("section") ?? document.getElementById("top");
  document.querySelector("section.open").classList.remove("open");
  section.classList.add("open");
  root.classList.toggle("away", section.id !== "top");
  for (const link of document.querySelectorAll("header nav a")) {
    link.ariaCurrent = link.hash === `#${section.id}` ? "page" : null;
  }
  prepare(section);
  hideTip();
  if (target && target !== section) target.scrollIntoView();
  else scrollTo(0, 0);
  if (event) {
    section.tabIndex = -1;
    section.focus({ preventScroll: true });
  }
}

// A report may have hundreds of sections, so each is unpacked when it is first shown.
function prepare(section) {
  if (prepared.has(section)) return;
  prepared.add(section);
  const waiting = section.querySelector("noscript");
  if (waiting) section.innerHTML = waiting.textContent;
  section.querySelectorAll(".notices :is(li, p, summary), .lead, .remark, dd").forEach(markCommands);
  section.querySelectorAll("table").forEach(prepareTable);
  section.querySelectorAll(".chart").forEach(prepareChart);
  for (const box of section.querySelectorAll(".scroll")) box.tabIndex = 0;
}

// A message has a command between backticks. As code, one click selects it.
function markCommands(element) {
  for (const node of [...element.childNodes].filter((one) => one.nodeType === Node.TEXT_NODE)) {
    const pieces = node.data.split(/`(lifecore [^`]+)`/);
    node.replaceWith(...pieces.map((text, at) => (at % 2 ? make("code", { textContent: text }) : text)));
  }
}

// Tables

function textOf(cell) {
  return (cell.querySelector("summary") ?? cell).textContent.trim();
}

function numberIn(text) {
  if (text === "infinity") return Infinity;
  const found = text.replaceAll(",", "").match(/[-+]?\d+(\.\d+)?(e[-+]?\d+)?/);
  return found ? Number(found[0]) : null;
}

function prepareTable(table, place) {
  const rows = [...table.tBodies[0].rows];
  if (table.closest(".heat")) prepareHeatMap(table);
  if (rows.length < 2) return;
  for (const heading of table.tHead.rows[0].cells) {
    const button = make("button", { type: "button", textContent: heading.textContent });
    heading.replaceChildren(button);
    heading.addEventListener("click", () => sort(table, rows, heading));
  }
  if (rows.length >= FEWEST_ROWS_TO_FILTER || !place) addFilter(table, rows);
}

// Figures go largest first and text from A, and then the other way. Empty cells are always last.
function sort(table, rows, heading) {
  const column = heading.cellIndex;
  const isText = table.dataset.text.split(" ").includes(String(column + 1)) ||
    rows.some((row) => /^\d{4}-\d\d/.test(textOf(row.cells[column])));
  const ascending = heading.ariaSort ? heading.ariaSort === "descending" : isText;
  for (const other of heading.parentElement.cells) other.ariaSort = null;
  heading.ariaSort = ascending ? "ascending" : "descending";
  const keyed = rows.map((row) => {
    const text = textOf(row.cells[column]);
    return { row, key: isText ? text || null : numberIn(text) };
  });
  const compare = isText ? byText : (a, b) => (a > b) - (a < b);
  const filled = keyed.filter((one) => one.key !== null);
  filled.sort((a, b) => compare(a.key, b.key) * (ascending ? 1 : -1));
  const empty = keyed.filter((one) => one.key === null);
  table.tBodies[0].append(...[...filled, ...empty].map((one) => one.row));
}

function addFilter(table, rows) {
  const title = table.closest(".panel").querySelector(".title");
  const ariaLabel = `Filter the rows of ${title.firstChild.textContent}`;
  const input = make("input", { type: "search", placeholder: "Filter", ariaLabel });
  const status = make("output");
  title.append(status, input);
  input.addEventListener("input", () => {
    const wanted = input.value.trim().toLowerCase();
    for (const row of rows) {
      row.hidden = ![...row.cells].some((cell) => textOf(cell).toLowerCase().includes(wanted));
    }
    const shown = rows.filter((row) => !row.hidden).length;
    const total = table.tFoot ? "; the total is of all" : "";
    status.value = wanted ? `${shown} of ${rows.length} rows${total}` : "";
  });
}

// Values on hover

function showTip(text, x, y, withRing) {
  tip.textContent = text;
  tip.hidden = false;
  ring.hidden = !withRing;
  const { offsetWidth: width, offsetHeight: height } = tip;
  const left = Math.max(4, Math.min(x - width / 2, root.clientWidth - width - 4));
  const top = y - height - 12 < 0 ? y + 16 : y - height - 12;
  tip.style.translate = `${left + scrollX}px ${top + scrollY}px`;
  ring.style.translate = `${x + scrollX}px ${y + scrollY}px`;
}

function hideTip() {
  tip.hidden = ring.hidden = true;
}

function prepareHeatMap(table) {
  const legend = make("p", { className: "legend" });
  for (const [className, name] of [["s1", "below usual"], ["s5", "above usual"], ["p3", "projected"]]) {
    legend.appendChild(make("span")).append(make("i", { className }), name);
  }
  table.parentElement.before(legend);
  table.addEventListener("pointerleave", hideTip);
  table.addEventListener("pointerover", ({ target: cell }) => {
    if (!/^[sp]\d/.test(cell.className)) return hideTip();
    const built = textOf(cell.parentElement.cells[0]);
    const months = textOf(table.tHead.rows[0].cells[cell.cellIndex]);
    const projected = cell.className.startsWith("p") ? " (projected)" : "";
    const box = cell.getBoundingClientRect();
    const text = `Built ${built}, first ${months} in service: ${textOf(cell)}${projected}`;
    showTip(text, box.left + box.width / 2, box.top + 6, false);
  });
}

// Each line of a chart's tips is a place on the drawing, and then the text for it.
function prepareChart(chart) {
  const svg = chart.querySelector("svg");
  const points = svg.dataset.tips.split("\n").filter(Boolean).map((line) => {
    const [x, y, ...words] = line.split(" ");
    return { x: Number(x), y: Number(y), text: words.join(" ") };
  });
  if (!points.length) return;
  let current = -1;
  const show = (index) => {
    const point = points[(current = Math.max(0, Math.min(index, points.length - 1)))];
    const { x, y } = new DOMPoint(point.x, point.y).matrixTransform(svg.getScreenCTM());
    showTip(point.text, x, y, true);
  };
  const showNearest = (event) => {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    // Most charts are read along their width, so that distance counts for more.
    const distances = points.map(({ x, y }) => Math.hypot(4 * (x - at.x), y - at.y));
    show(distances.indexOf(Math.min(...distances)));
  };
  svg.addEventListener("pointermove", showNearest);
  svg.addEventListener("pointerdown", showNearest);
  svg.addEventListener("pointerleave", (event) => event.pointerType === "touch" || hideTip());
  Object.assign(chart, { tabIndex: 0, role: "group" });
  chart.ariaLabel += ". The arrow keys give its values.";
  chart.addEventListener("blur", hideTip);
  chart.addEventListener("keydown", (event) => {
    const next = { ArrowRight: current + 1, ArrowLeft: current - 1, Home: 0, End: points.length };
    if (event.key === "Escape") hideTip();
    if (!(event.key in next) || event.altKey) return;
    event.preventDefault();
    show(next[event.key]);
  });
}

addEventListener("DOMContentLoaded", () => {
  tip = make("div", { className: "tip", role: "tooltip", ariaLive: "polite", hidden: true });
  ring = make("div", { className: "ring", hidden: true });
  document.body.append(tip, ring);
  if (!root.classList.contains("paged")) return document.querySelectorAll("section").forEach(prepare);
  addEventListener("beforeprint", () => document.querySelectorAll(".printed").forEach(prepare));
  addEventListener("hashchange", showSection);
  showSection();
});
