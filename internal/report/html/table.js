// Filters, sorts and pages the table of files. Only one page of rows is ever in the document, which keeps it quick.
"use strict";

// The places in a row, as files.go writes it. The first seven are the table's columns.
const PATH = 0, OUTCOME = 1, FORMAT = 2, FIRST_TIME = 3, PACKETS = 4, BYTES = 5, REMARK = 6, NEEDS_LOOK = 7;
const PAGE_SIZE = 50;

const byId = (id) => document.getElementById(id);
const rows = JSON.parse(byId("rows").textContent);
const outcomes = [...document.querySelectorAll("[data-outcome]")];
const headings = [...document.querySelectorAll("#table th")];

let matching = rows;
let first = 0;

const formatNumber = (n) => n.toLocaleString("en-US");

function formatSize(bytes) {
	if (bytes < 1000) {
		return bytes + (bytes === 1 ? " byte" : " bytes");
	}
	let value = bytes / 1000;
	let unit = 0;
	while (value >= 999.95) {
		value /= 1000;
		unit++;
	}
	return value.toFixed(1) + " " + "kMGTPE"[unit] + "B";
}

// Text goes in by textContent alone, so no name can become markup.
function addCell(line, text, className) {
	const cell = line.insertCell();
	cell.textContent = text;
	cell.className = className ?? "";
	return cell;
}

function lineFor(row) {
	const line = document.createElement("tr");
	const outcome = outcomes[row[OUTCOME]];
	const badge = document.createElement("span");
	badge.className = "outcome " + (outcome?.dataset.outcome ?? "");
	badge.textContent = outcome?.textContent ?? "unknown";
	addCell(line, row[PATH]);
	addCell(line, "").append(badge);
	addCell(line, row[FORMAT]);
	addCell(line, row[FIRST_TIME]);
	addCell(line, formatNumber(row[PACKETS]), "number");
	addCell(line, formatSize(row[BYTES]), "number");
	addCell(line, row[REMARK]);
	return line;
}

function showPage(from) {
	first = from;
	const page = matching.slice(first, first + PAGE_SIZE);
	byId("table").tBodies[0].replaceChildren(...page.map(lineFor));
	byId("status").textContent = page.length === 0
		? "No file matches."
		: `Files ${formatNumber(first + 1)} to ${formatNumber(first + page.length)} of ${formatNumber(matching.length)}`;
	byId("previous").disabled = first === 0;
	byId("next").disabled = first + PAGE_SIZE >= matching.length;
}

function hasOutcome(row, wanted) {
	return wanted === "all" || (wanted === "look" ? row[NEEDS_LOOK] : row[OUTCOME] === Number(wanted));
}

function hasWords(row, words) {
	row.searchText ??= [row[PATH], row[FORMAT], row[FIRST_TIME], row[REMARK]].join("\n").toLowerCase();
	return words.every((word) => row.searchText.includes(word));
}

function applyFilter() {
	const words = byId("filter").value.toLowerCase().split(/\s+/).filter(Boolean);
	const wanted = byId("outcome").value;
	matching = rows.filter((row) => hasOutcome(row, wanted) && (words.length === 0 || hasWords(row, words)));
	showPage(0);
}

function sortBy(column) {
	const direction = headings[column].getAttribute("aria-sort") === "ascending" ? -1 : 1;
	for (const heading of headings) {
		heading.removeAttribute("aria-sort");
	}
	headings[column].setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
	rows.sort((a, b) => direction * ((a[column] > b[column]) - (a[column] < b[column])));
	applyFilter();
}

headings.forEach((heading, column) => heading.addEventListener("click", () => sortBy(column)));
byId("filter").addEventListener("input", applyFilter);
byId("outcome").addEventListener("change", applyFilter);
byId("previous").addEventListener("click", () => showPage(first - PAGE_SIZE));
byId("next").addEventListener("click", () => showPage(first + PAGE_SIZE));
applyFilter();
