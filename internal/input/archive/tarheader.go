package archive

import (
	"bytes"
	"strconv"
)

// The standard library parses tar headers. What is here only finds them, and reads what is left of a spoiled one.
// The offsets are those of the ustar format, in POSIX's description of pax.
const (
	blockSize = 512

	tarNameSize                = 100
	tarUserIDAt, tarUserIDEnd  = 108, 116
	tarSizeAt, tarSizeEnd      = 124, 136
	tarSumAt, tarSumEnd        = 148, 156
	tarMagicAt                 = 257
	tarUserNameAt, tarUserSize = 265, 32

	tarMagic = "ustar"
)

func hasTarMagic(block []byte) bool {
	magic := block[tarMagicAt:]
	return bytes.HasPrefix(magic, []byte(tarMagic+"\x00")) || bytes.HasPrefix(magic, []byte(tarMagic+"  \x00"))
}

// isTarHeader goes by the checksum, which is all that marks a header of Version 7 Unix.
// Some old programs added the bytes up as signed.
func isTarHeader(block []byte) bool {
	stated, ok := parseOctal(block[tarSumAt:tarSumEnd])
	if !ok {
		return false
	}
	var unsigned, signed int64
	for i, b := range block[:blockSize] {
		if i >= tarSumAt && i < tarSumEnd {
			b = ' '
		}
		unsigned += int64(b)
		signed += int64(int8(b))
	}
	return stated == unsigned || stated == signed
}

// findTarHeader returns the offset of the first header that starts a block. If there is none, as when bytes were lost
// or added at an archive's start, it returns that of the first one with a magic number, or else -1.
func findTarHeader(data []byte) int {
	for at := 0; at+blockSize <= len(data); at += blockSize {
		if isTarHeader(data[at:]) {
			return at
		}
	}
	for at := 1; at+blockSize <= len(data); at++ {
		if hasTarMagic(data[at:]) && isTarHeader(data[at:]) {
			return at
		}
	}
	return -1
}

// mayHaveTarSum is a quick test that nearly all bytes but a header's fail: the checksum's fifth byte is a digit.
func mayHaveTarSum(block []byte) bool {
	digit := block[tarSumAt+4]
	return digit >= '0' && digit <= '7'
}

func parseOctal(field []byte) (int64, bool) {
	digits := bytes.Trim(field, " \x00")
	if len(digits) == 0 || digits[0] < '0' || digits[0] > '7' {
		return 0, false
	}
	n, err := strconv.ParseInt(string(digits), 8, 64)
	return n, err == nil
}

func tarString(field []byte) string {
	s, _, _ := bytes.Cut(field, []byte{0})
	return string(s)
}

func roundUp(size int64) int64 { return size + -size&(blockSize-1) }
