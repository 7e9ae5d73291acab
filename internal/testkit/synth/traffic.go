// Package synth makes captures whose contents are known, for tests and the
// benchmark: traffic, its layout in every variant, and damage to that.
//
// It shares no code with the product's readers and writers, so it can check them.
package synth

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
)

// A Packet is what a record should read as.
type Packet struct {
	Time   int64 // nanoseconds since 1970
	Length uint32
	Data   []byte
}

// Where the headers of a generated frame start, and their total size.
const (
	ipAt        = 14
	tcpAt       = 34
	headersSize = 54
)

// Sizes picks the size of a frame.
type Sizes func(*rand.Rand) int

// With their headers, records average 80, 300 and 1,530 bytes.
var (
	Small Sizes = func(r *rand.Rand) int { return headersSize + r.IntN(21) }
	Large Sizes = func(*rand.Rand) int { return 1514 }
	Mixed Sizes = func(r *rand.Rand) int {
		n := r.IntN(100)
		switch {
		case n < 68:
			return headersSize + r.IntN(40)
		case n < 91:
			return 100 + r.IntN(670)
		}
		return 1514
	}
)

// A Source makes Ethernet frames of TCP over IPv4 between documentation
// addresses, with right checksums. Half the payloads are text, half noise.
type Source struct {
	rand  *rand.Rand
	noise *rand.ChaCha8
	sizes Sizes
	time  int64
	// Tick is the clock's resolution in nanoseconds.
	Tick     int64
	sequence [8]uint32
	count    uint16
}

// Rand returns a generator that depends on a seed alone.
func Rand(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0x70636170)) }

// NewSource returns a source whose packets depend on a seed alone.
func NewSource(seed uint64, sizes Sizes) *Source {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], seed)
	return &Source{rand: Rand(seed), noise: rand.NewChaCha8(key), sizes: sizes, time: 1_700_000_000e9, Tick: 1000}
}

var words = []string{
	"GET ", "/index ", "HTTP/1.1", "\r\n", "Host: ", "example.com", "\n", "packet ", "capture ", "200 OK", "the ", "0123",
}

// Next returns the next packet. Its bytes are appended to buffer[:0].
func (s *Source) Next(buffer []byte) Packet {
	size := s.sizes(s.rand) - headersSize
	payload := append(buffer[:0], make([]byte, headersSize)...)
	if s.rand.IntN(2) == 0 {
		for len(payload) < headersSize+size {
			payload = append(payload, words[s.rand.IntN(len(words))]...)
		}
	} else {
		payload = append(payload, make([]byte, size)...)
		_, _ = s.noise.Read(payload[headersSize:])
	}
	return s.wrap(payload[:headersSize+size])
}

// wrap fills in the headers of a frame whose payload is in place.
func (s *Source) wrap(frame []byte) Packet {
	be := binary.BigEndian
	flow := s.rand.IntN(len(s.sequence))
	copy(frame, []byte{2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, 8, 0})
	ip, tcp := frame[ipAt:tcpAt], frame[tcpAt:]
	copy(ip, []byte{0x45, 0, 0, 0, 0, 0, 0x40, 0, 64, 6, 0, 0, 192, 0, 2, byte(1 + flow), 198, 51, 100, 7})
	s.count++
	be.PutUint16(ip[2:], uint16(len(frame)-ipAt))
	be.PutUint16(ip[4:], s.count)
	be.PutUint16(ip[10:], checksum(0, ip))
	copy(tcp, []byte{0xc0, byte(flow), 0x9c, 0x40, 0, 0, 0, 0, 0, 0, 0, 1, 0x50, 0x18, 0xfa, 0xf0, 0, 0, 0, 0})
	be.PutUint32(tcp[4:], s.sequence[flow])
	s.sequence[flow] += uint32(len(tcp) - 20)
	be.PutUint16(tcp[16:], checksum(uint32(^checksum(6+uint32(len(tcp)), ip[12:])), tcp))
	s.time += (1000 + s.rand.Int64N(900_000)) / s.Tick * s.Tick
	return Packet{Time: s.time, Length: uint32(len(frame)), Data: frame}
}

func checksum(sum uint32, b []byte) uint16 {
	for i, c := range b {
		sum += uint32(c) << (8 - i%2*8)
	}
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return ^uint16(sum)
}

// Take returns the next n packets.
func (s *Source) Take(n int) []Packet {
	packets := make([]Packet, n)
	for i := range packets {
		packets[i] = s.Next(nil)
	}
	return packets
}

// Carry returns the packets of a TCP transfer of some bytes, a minute after the last packet.
func (s *Source) Carry(data []byte) (packets []Packet) {
	const segment = 1448
	s.time += 60e9
	for payload := range slices.Chunk(data, segment) {
		frame := append(make([]byte, headersSize), payload...)
		packets = append(packets, s.wrap(frame))
	}
	return packets
}

// Traffic returns n mixed packets with times in microseconds.
func Traffic(seed uint64, n int) []Packet { return NewSource(seed, Mixed).Take(n) }

// Map returns the packets as a function changes them.
func Map(packets []Packet, change func(i int, p Packet) Packet) []Packet {
	changed := make([]Packet, len(packets))
	for i, p := range packets {
		changed[i] = change(i, p)
	}
	return changed
}

// Slice cuts the packets to a snapshot length.
func Slice(packets []Packet, snapLen int) []Packet {
	return Map(packets, func(_ int, p Packet) Packet {
		p.Data = p.Data[:min(len(p.Data), snapLen)]
		return p
	})
}

// Refine gives the times digits below a microsecond.
func Refine(packets []Packet) []Packet {
	return Map(packets, func(i int, p Packet) Packet {
		p.Time += int64(i*37%999 + 1)
		return p
	})
}
