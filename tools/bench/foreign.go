package main

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"example.com/pcapmend/internal/testkit/synth"
)

// foreign converts the two other formats whose files grow largest.
func (b bench) foreign() error {
	heading(fmt.Sprintf("Conversion of %d MiB of other formats", b.size>>20), "input", "time", "memory", "dd", "editcap")
	ours := must("pcapmend convert -q --resolution nano in -o out")
	if err := b.input(standard, synth.Mixed, b.size, 0); err != nil {
		return err
	}
	if err := shell(b.memory, "editcap -F netmon2 in netmon && mv netmon in"); err != nil {
		return err
	}
	if err := row("NetMon 2.0, mixed", b.memory, b.runs, ours, dd, editcap); err != nil {
		return err
	}
	if err := generateERF(filepath.Join(b.memory, "in"), b.size); err != nil {
		return err
	}
	return row("ERF, mixed", b.memory, b.runs, ours, dd, editcap)
}

// generateERF writes Ethernet records of at least some size in all. Editcap 4.0 fails to write them.
func generateERF(path string, size int64) error {
	const ethernet, variableLength, headerSize, alignment = 2, 4, 18, 8
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(f, 1<<20)
	source := synth.NewSource(1, synth.Mixed)
	var record []byte
	buffer := make([]byte, 2048)
	for written := int64(0); written < size; written += int64(len(record)) {
		p := source.Next(buffer)
		padding := -(headerSize + len(p.Data)) & (alignment - 1)
		record = binary.LittleEndian.AppendUint64(record[:0], uint64(p.Time/1e9)<<32|uint64(p.Time%1e9)<<32/1e9)
		record = append(record, ethernet, variableLength)
		record = binary.BigEndian.AppendUint16(record, uint16(headerSize+len(p.Data)+padding))
		record = binary.BigEndian.AppendUint32(record, p.Length) // after a count of no losses
		record = append(append(record, 0, 0), p.Data...)
		record = append(record, make([]byte, padding)...)
		_, _ = out.Write(record) // Flush reports an error
	}
	return errors.Join(out.Flush(), f.Close())
}
