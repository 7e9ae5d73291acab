"use strict";

// A BlobFile is a file whose content is a Blob. The browser holds that, on disk if it is large, so the worker's memory
// does not grow with the file.
//
// A Blob cannot be changed. Writes that follow one another go into a stream, which becomes a new Blob. That is spliced
// into the content when the file is read, or written somewhere else. Reads come from streams too: in Chromium, taking
// a Blob apart or making it piece by piece costs several times the repair itself.

const pieceSize = 1 << 20;
// The engine reads a file in several places at once, such as a table of frames and the frames.
const mostReaders = 4;
// streamPatience is how many milliseconds a stream may take over a piece.
const streamPatience = 1000;

// A FileError has the code of a system error. Its trouble, if any, names the paragraph of the page that explains it.
class FileError extends Error {
	constructor(code, trouble) {
		super(code);
		this.code = code;
		this.trouble = trouble;
	}
}

// A PieceReader goes through a Blob from some offset on. It holds one piece, which ends where the next starts.
//
// A stream is only the quick way to the pieces after the first. Chromium at times leaves a read from one unanswered,
// and other browsers cannot read into a given buffer. So any piece that the stream does not give is copied instead.
class PieceReader {
	piece = new Uint8Array();
	#blob;
	#stream = null;

	constructor(blob, start) {
		this.#blob = blob;
		this.start = start;
	}

	get end() {
		return this.start + this.piece.length;
	}

	async advance() {
		const isFirst = this.piece.length === 0;
		this.start = this.end;
		const length = Math.min(pieceSize, this.#blob.size - this.start);
		const streamed = isFirst || length < pieceSize ? null : await this.#streamInTime();
		this.piece = streamed ?? await this.#copy(length);
	}

	async #streamInTime() {
		let timer;
		const tooLate = new Promise(resolve => timer = setTimeout(resolve, streamPatience, null));
		const piece = await Promise.race([this.#streamPiece().catch(() => null), tooLate]);
		clearTimeout(timer);
		return piece;
	}

	// #streamPiece reads a whole piece into the buffer of the last.
	async #streamPiece() {
		const stream = this.#stream ??= this.#blob.slice(this.start).stream().getReader({mode: "byob"});
		let buffer = this.piece.buffer;
		for (let filled = 0; filled < pieceSize;) {
			const {value, done} = await stream.read(new Uint8Array(buffer, filled));
			if (done) return null;
			buffer = value.buffer;
			filled += value.length;
		}
		return new Uint8Array(buffer);
	}

	async #copy(length) {
		this.close();
		const buffer = await this.#blob.slice(this.start, this.start + length).arrayBuffer().catch(() => null);
		if (buffer?.byteLength !== length) throw new FileError("EIO", "unreadable");
		return new Uint8Array(buffer);
	}

	close() {
		this.#stream?.cancel().catch(() => {});
		this.#stream = null;
	}
}

// A BlobWriter makes a Blob of the bytes for a stretch of a file.
class BlobWriter {
	#writer;
	#blob;
	// #interrupt ends the wait of a write if the browser gives up on the Blob.
	#interrupt = () => {};
	#error = null;

	constructor(start) {
		this.start = this.end = start;
		const {readable, writable} = new TransformStream();
		this.#writer = writable.getWriter();
		this.#blob = new Response(readable).blob().catch(() => {
			this.#error = new FileError("ENOSPC", "full");
			this.#interrupt();
		});
	}

	// write keeps the bytes.
	async write(bytes) {
		this.end += bytes.length;
		await this.#await(this.#writer.write(bytes));
	}

	async finish() {
		await this.#await(this.#writer.close());
		const blob = await this.#blob;
		if (blob?.size !== this.end - this.start) throw new FileError("ENOSPC", "full");
		return blob;
	}

	async #await(step) {
		await new Promise(resolve => {
			this.#interrupt = resolve;
			step.then(resolve, resolve);
			if (this.#error) resolve();
		});
		if (this.#error) throw this.#error;
	}
}

class BlobFile {
	static #made = 0;
	inode = ++BlobFile.#made;
	#content;
	#writer = null;
	// #readers has the one that was used last at its end.
	#readers = [];
	#turn = Promise.resolve();

	constructor(content = new Blob()) {
		this.#content = content;
	}

	get size() {
		return Math.max(this.#content.size, this.#writer?.end ?? 0);
	}

	// inTurn runs an operation after those that were asked for before it, as goroutines share files.
	inTurn(operation) {
		const result = this.#turn.then(operation);
		this.#turn = result.catch(() => {});
		return result;
	}

	async read(target, position) {
		await this.#splice();
		const length = Math.max(0, Math.min(target.length, this.size - position));
		for (let done = 0; done < length;) {
			const {piece, start} = await this.#readerAt(position + done);
			const part = piece.subarray(position + done - start, position + length - start);
			target.set(part, done);
			done += part.length;
		}
		return length;
	}

	// write keeps the source.
	async write(source, position) {
		await this.lengthen(position);
		await this.#put(source, position);
		return source.length;
	}

	// lengthen adds zeros up to a size.
	async lengthen(size) {
		while (this.size < size) await this.#put(new Uint8Array(Math.min(pieceSize, size - this.size)), this.size);
	}

	async toBlob(type) {
		await this.#splice();
		return this.#content.slice(0, this.size, type);
	}

	async #put(bytes, position) {
		if (this.#writer?.end !== position) {
			await this.#splice();
			this.#writer = new BlobWriter(position);
		}
		await this.#writer.write(bytes);
	}

	async #splice() {
		if (!this.#writer) return;
		const {start, end} = this.#writer;
		const written = await this.#writer.finish();
		this.#content = new Blob([this.#content.slice(0, start), written, this.#content.slice(end)]);
		this.#writer = null;
		for (const reader of this.#readers.splice(0)) reader.close();
	}

	// #readerAt returns a reader whose piece holds a position.
	async #readerAt(position) {
		const start = position - position % pieceSize;
		let reader = this.#readers.find(r => r.start === start) ?? this.#readers.find(r => r.end === start);
		this.#readers = this.#readers.filter(r => r !== reader);
		if (this.#readers.length === mostReaders) this.#readers.shift().close();
		reader ??= new PieceReader(this.#content, start);
		if (reader.end === start) await reader.advance();
		this.#readers.push(reader);
		return reader;
	}
}
