"use strict";

// A worker does one repair. Its script is blobfile.js, files.js, Go's wasm_exec.js and this file. It passes on the
// updates of package web, with a Blob added to each download. The page ends it after the last, or to cancel.

onmessage = async ({data: {engine, file, choices, mostBytes}}) => {
	files.mostBytes = mostBytes;
	files.add(file.name, file);
	globalThis.request = JSON.stringify({...choices, name: file.name});
	let sent = Promise.resolve();
	globalThis.onUpdate = json => {
		sent = sent.then(() => send(JSON.parse(json))).catch(fail);
	};
	const go = new Go();
	go.exit = () => fail(new Error(files.printed));
	try {
		await go.run(await WebAssembly.instantiate(engine, go.importObject));
	} catch (error) {
		fail(error);
	}
};

async function send(update) {
	if (update.result) update.result.blob = await files.blobOf(update.result.path, "application/octet-stream");
	if (update.report) update.report.blob = await files.blobOf(update.report.path, "application/json");
	if (update.failure) update.failure.trouble = files.trouble;
	postMessage(update);
}

function fail(error) {
	const crash = {message: error.message.split("\n")[0], trouble: "crashed"};
	postMessage({failure: error.trouble ? {trouble: error.trouble} : crash});
}
