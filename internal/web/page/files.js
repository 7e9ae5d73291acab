"use strict";

// Go's package syscall calls the functions of Node's "fs" module. This is as much of that module as the engine needs.

// A BlobFileSystem has no directories, links or permissions: any path can name a file. An operation that it lacks fails
// with ENOSYS, which the engine takes as it would from any other file system.
class BlobFileSystem {
	static constants = {O_WRONLY: 1, O_RDWR: 2, O_CREAT: 0o100, O_EXCL: 0o200, O_TRUNC: 0o1000, O_APPEND: 0o2000};
	// mostBytes is the size that no file may pass.
	mostBytes = Infinity;
	// trouble is that of the last FileError that had one. printed is what Go wrote, which it does when it crashes.
	trouble = "";
	printed = "";
	#files = new Map();
	#handles = [null, null, null];

	add(path, blob) {
		this.#files.set(path, new BlobFile(blob));
	}

	blobOf(path, type) {
		const file = this.#file(path);
		return file.inTurn(() => file.toBlob(type));
	}

	// asNodeModule returns the operations in Node's style, where the last argument is called with the error and the result.
	asNodeModule() {
		const operation = name => (...args) => {
			const callback = args.pop();
			const run = async () => {
				if (!this[name]) throw new FileError("ENOSYS");
				return this[name](...args);
			};
			run().then(result => callback(null, result), error => {
				this.trouble = error.trouble ?? this.trouble;
				callback(error);
			});
		};
		const direct = {constants: BlobFileSystem.constants, writeSync: (fd, bytes) => this.#print(bytes)};
		return new Proxy(direct, {get: (_, name) => direct[name] ?? operation(name)});
	}

	open(path, flags) {
		const {O_CREAT, O_EXCL, O_TRUNC} = BlobFileSystem.constants;
		const exists = this.#files.has(plain(path));
		if (exists && flags & O_EXCL) throw new FileError("EEXIST");
		if (flags & (exists ? O_TRUNC : O_CREAT)) this.add(plain(path));
		return this.#handles.push({file: this.#file(path), position: 0}) - 1;
	}

	close(fd) {
		this.#handles[fd] = null;
	}

	read(fd, buffer, offset, length, position) {
		const target = buffer.subarray(offset, offset + length);
		return this.#transfer(fd, position, (file, at) => file.read(target, at));
	}

	write(fd, buffer, offset, length, position) {
		const source = buffer.subarray(offset, offset + length);
		if (fd === 1 || fd === 2) return this.#print(source);
		return this.#transfer(fd, position, (file, at) => {
			this.#checkSize(at + length);
			return file.write(source, at);
		});
	}

	// ftruncate only lengthens, which is how a temporary file gets the zeros at its end.
	ftruncate(fd, size) {
		const {file} = this.#handle(fd);
		if (size < file.size) throw new FileError("ENOSYS");
		this.#checkSize(size);
		return file.inTurn(() => file.lengthen(size));
	}

	fsync() {}
	fstat(fd) { return statOf(this.#handle(fd).file); }
	stat(path) { return statOf(this.#file(path)); }
	lstat(path) { return this.stat(path); }

	rename(from, to) {
		const file = this.#file(from);
		this.unlink(from);
		this.#files.set(plain(to), file);
	}

	unlink(path) {
		if (!this.#files.delete(plain(path))) throw new FileError("ENOENT");
	}

	// #transfer reads or writes at a position, or if that is null, where the last such transfer ended.
	#transfer(fd, position, move) {
		const handle = this.#handle(fd);
		return handle.file.inTurn(async () => {
			const count = await move(handle.file, position ?? handle.position);
			if (position === null) handle.position += count;
			return count;
		});
	}

	#checkSize(size) {
		if (size > this.mostBytes) throw new FileError("EFBIG", "full");
	}

	#file(path) {
		const file = this.#files.get(plain(path));
		if (!file) throw new FileError("ENOENT");
		return file;
	}

	#handle(fd) {
		if (!this.#handles[fd]) throw new FileError("EBADF");
		return this.#handles[fd];
	}

	#print(bytes) {
		this.printed += new TextDecoder().decode(bytes);
		return bytes.length;
	}
}

function plain(path) {
	return path.replace(/^\.\//, "");
}

function statOf(file) {
	const regularFile = 0o100600;
	return {
		dev: 1, ino: file.inode, mode: regularFile, nlink: 1, uid: 0, gid: 0, rdev: 0, size: file.size,
		blksize: pieceSize, blocks: 0, atimeMs: 0, mtimeMs: 0, ctimeMs: 0, isDirectory: () => false,
	};
}

const files = new BlobFileSystem();
globalThis.fs = files.asNodeModule();
