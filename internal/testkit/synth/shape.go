package synth

// Later shifts the packets' times by some nanoseconds.
func Later(packets []Packet, by int64) []Packet {
	return Map(packets, func(_ int, p Packet) Packet {
		p.Time += by
		return p
	})
}

// Retime gives each packet the time that a function returns.
func Retime(packets []Packet, time func(i int, old int64) int64) []Packet {
	return Map(packets, func(i int, p Packet) Packet {
		p.Time = time(i, p.Time)
		return p
	})
}

// Relink gives Ethernet packets another link header.
func Relink(packets []Packet, header string) []Packet {
	const ethernetSize = 14
	return Map(packets, func(_ int, p Packet) Packet {
		data := append([]byte(header), p.Data[ethernetSize:]...)
		return Packet{Time: p.Time, Length: uint32(len(data)), Data: data}
	})
}

// Opaque replaces the packets' bytes with noise, so that only headers are evidence.
func Opaque(packets []Packet) []Packet {
	r := Rand(7)
	return Map(packets, func(_ int, p Packet) Packet {
		p.Data = Noise(r, len(p.Data))
		return p
	})
}

// WithLink returns the format with another link type field.
func (f Format) WithLink(link uint32) Format {
	f.Link = link
	return f
}
