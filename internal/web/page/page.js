"use strict";

// The page starts a worker for each repair, and shows the updates that it sends (see update.go). Whatever comes from
// a file goes into the document as text, never as HTML.

const byId = id => document.getElementById(id);
const limits = document.body.dataset;

// file is the one that was chosen last, and worker is at work on it, or null.
let file = null;
let worker = null;

function element(tag, text, className = "") {
	return Object.assign(document.createElement(tag), {textContent: text, className});
}

// announce tells a screen reader what has happened.
function announce(text) {
	byId("announcement").textContent = text;
}

// hide keeps the keyboard's focus from being lost with what is hidden.
function hide(...ids) {
	for (const part of ids.map(byId)) {
		if (part.contains(document.activeElement)) byId("file").focus({preventScroll: true});
		part.hidden = true;
	}
}

async function compileEngine() {
	const base64 = byId("engine").textContent;
	const packed = Uint8Array.fromBase64?.(base64) ?? Uint8Array.from(atob(base64), c => c.charCodeAt(0));
	const unpacked = new Response(packed).body.pipeThrough(new DecompressionStream("gzip"));
	return WebAssembly.compile(await new Response(unpacked).arrayBuffer());
}

const engine = compileEngine();
engine.catch(error => showFailure({message: error.message, trouble: "unsupported"}));
const workerURL = URL.createObjectURL(new Blob([byId("worker").textContent], {type: "text/javascript"}));

// Choosing and repairing

// choose starts on a new file. What was answered for the last one does not hold for it.
function choose(chosen, trouble = "") {
	stop();
	hide("link-type-question", "zone-question");
	byId("link-type").value = byId("zone").value = "";
	if (!trouble && chosen.size > Number(limits.mostInput)) trouble = "too-large";
	file = trouble ? null : chosen;
	if (trouble) {
		clearOutcome();
		showFailure({trouble});
		byId("failure-title").focus();
	} else {
		repair(true);
	}
}

function choices() {
	const zone = byId("zone").value.trim();
	return {
		"format": byId("format").value,
		"byte-order": byId("byte-order").value,
		"resolution": byId("resolution").value,
		"to-ethernet": byId("to-ethernet").checked,
		"link-type": byId("link-type").value.trim(),
		// For the local zone, Go would know only today's offset.
		"zone": zone.toLowerCase() === "local" ? Intl.DateTimeFormat().resolvedOptions().timeZone : zone,
	};
}

// repair works on the file with the present choices. It leaves the focus alone while someone is changing those.
async function repair(movesFocus) {
	if (!file) return;
	stop();
	clearOutcome();
	showProgress({text: "Starting"});
	announce("Repairing");
	if (movesFocus) byId("cancel").focus();
	const started = worker = new Worker(workerURL);
	const take = update => {
		if (worker === started) showUpdate(update, movesFocus);
	};
	started.onmessage = event => take(event.data);
	started.onerror = event => take({failure: {message: event.message, trouble: "crashed"}});
	try {
		started.postMessage({engine: await engine, file, choices: choices(), mostBytes: Number(limits.mostStored)});
	} catch (error) {
		take({failure: {message: error.message, trouble: "unsupported"}});
	}
}

function stop() {
	worker?.terminate();
	worker = null;
	hide("working");
}

function cancel() {
	stop();
	byId("cancelled").hidden = false;
	byId("again").focus();
	announce("Cancelled");
}

// Showing

function clearOutcome() {
	hide("failure", "summary", "cancelled");
	for (const link of document.querySelectorAll("a[download]")) URL.revokeObjectURL(link.href);
	byId("downloads").replaceChildren();
	byId("cancelled").before(byId("working"));
	byId("drop").classList.add("used");
}

function showUpdate({progress, failure, summary, result, report}, movesFocus) {
	if (progress) showProgress(progress);
	if (failure || report) stop();
	if (failure) showFailure(failure);
	if (summary) showSummary(summary);
	if (result) offer(result, "button primary");
	if (report) offer(report, "button");
	if (result && !report) byId("downloads").after(byId("working")); // where the report will be
	if (report && !summary) announce("The report is ready");
	if (failure?.linkTypes) {
		byId("link-type").focus();
	} else if (movesFocus && (failure || summary)) {
		byId(failure ? "failure-title" : "name").focus();
	}
}

// showProgress draws a bar with no measure before the first byte, and when all is read but work remains.
function showProgress({done, total, text}) {
	byId("working").hidden = false;
	byId("step").textContent = text;
	if (done > 0 && done < total) {
		byId("progress").value = done / total;
	} else {
		byId("progress").removeAttribute("value");
	}
}

function showFailure({message = "", advice = "", trouble = "", linkTypes}) {
	byId("failure").hidden = false;
	byId("message").textContent = message;
	byId("advice").textContent = advice;
	byId("advice").parentElement.hidden = !advice || Boolean(linkTypes);
	for (const explanation of document.querySelectorAll("[data-trouble]")) {
		explanation.hidden = explanation.dataset.trouble !== trouble;
	}
	if (linkTypes) {
		byId("link-types").replaceChildren(...linkTypes.map(({name, title}) => new Option(title, name)));
		byId("link-type-question").hidden = false;
	}
	announce(byId("failure").innerText);
}

function showSummary(summary) {
	byId("summary").hidden = false;
	for (const part of ["name", "heading", "verdict", "size", "command"]) byId(part).textContent = summary[part];
	byId("verdict").className = "outcome " + summary.outcome;
	byId("facts").replaceChildren(...summary.facts.flatMap(({name, value}) => [element("dt", name), element("dd", value)]));
	showMap(summary.map ?? [], summary.legend ?? []);
	showRemarks(summary.remarks ?? []);
	if (summary.needsZone) {
		byId("zones").replaceChildren(...Intl.supportedValuesOf("timeZone").map(name => new Option("", name)));
		byId("zone-question").hidden = false;
	}
	announce(`${summary.verdict}. The result is ready to save.`);
}

function showMap(cells, legend) {
	const draw = ({glyph, meaning}) => {
		const cell = element("b", glyph);
		cell.dataset.glyph = glyph;
		cell.title = meaning;
		return cell;
	};
	const isUsed = ({glyph}) => cells.some(cell => cell.glyph === glyph);
	const used = legend.filter(isUsed);
	byId("damage").hidden = cells.length === 0;
	byId("map").replaceChildren(...cells.map(draw));
	byId("legend").replaceChildren(...used.map(cell => {
		const entry = element("span", " " + cell.meaning);
		entry.prepend(draw(cell));
		return entry;
	}));
	const shares = used.map(({glyph, meaning}) => `${cells.filter(cell => cell.glyph === glyph).length} ${meaning}`);
	byId("map").setAttribute("aria-label", `Of ${cells.length} parts of the file: ${shares.join(", ")}`);
}

function showRemarks(remarks) {
	byId("findings").hidden = remarks.length === 0;
	byId("remarks").replaceChildren(...remarks.map(({text, severity}) => {
		const item = element("li", "");
		item.append(element("span", severity, "severity " + severity), " ", element("span", text));
		return item;
	}));
}

function offer({blob, name, label, description}, className) {
	const link = element("a", "Save " + label, className);
	link.href = URL.createObjectURL(blob);
	link.download = name;
	const item = element("li", "");
	item.append(link, " ", element("span", description, "quiet"));
	byId("downloads").append(item);
}

// Events

byId("file").addEventListener("change", ({target}) => {
	if (target.files.length > 0) choose(target.files[0]);
	target.value = ""; // so that the same file can be chosen again
});
byId("choices").addEventListener("change", () => repair(false));
byId("cancel").addEventListener("click", cancel);
byId("again").addEventListener("click", () => repair(true));
for (const question of document.querySelectorAll("form")) {
	question.addEventListener("submit", event => {
		event.preventDefault();
		repair(true);
	});
}

// A file can be dropped anywhere, since a browser leaves a page that does not take it.
const hasFiles = event => event.dataTransfer.types.includes("Files");
addEventListener("dragover", event => {
	if (!hasFiles(event)) return;
	event.preventDefault();
	byId("drop").classList.add("over");
});
addEventListener("dragleave", () => byId("drop").classList.remove("over"));
addEventListener("drop", event => {
	if (!hasFiles(event)) return;
	event.preventDefault();
	byId("drop").classList.remove("over");
	const {files, items} = event.dataTransfer;
	const isOneFile = files.length === 1 && ![...items].some(item => item.webkitGetAsEntry()?.isDirectory);
	choose(files[0], isOneFile ? "" : "several");
});
