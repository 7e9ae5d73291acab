package synth

// EveryBlock returns a pcapng section with each kind of block, and its four packets: an enhanced one with options,
// one on an interface with nanoseconds and a time offset, a simple one and an obsolete one.
func EveryBlock(order Order) (blocks [][]byte, packets []Packet) {
	f := Variant("pcapng", order)
	fine := f
	fine.Nano = true
	fine.SnapLen = 9000
	cooked := f
	cooked.Link = 113

	p := Traffic(1, 4)
	p[1].Time += 123
	p[2].Time = 0
	micros := uint64(p[3].Time / 1000)
	end := make([]byte, 4)
	long := func(v uint64) string { return string(order.AppendUint64(nil, v)) }
	return [][]byte{
		f.Section(f.Option(1, "a section"), f.Option(4, "synth"), end),
		f.Interface(f.Option(2, "eth0"), f.Option(8, long(1e9)), end),
		fine.Interface(f.Option(14, long(1000))),
		cooked.Interface(),
		f.Block(10, f.Words(0x544c534b, 18), []byte("CLIENT_RANDOM a b\n")),
		f.Enhanced(0, uint64(p[0].Time/1000), p[0], f.Option(1, "look here"), f.Option(2, string(f.Words(1))), end),
		f.Block(4, f.Option(1, "\xc0\x00\x02\x01host\x00"), end),
		f.Enhanced(1, uint64(p[1].Time-1000e9), p[1]),
		f.Block(3, f.Words(p[2].Length), p[2].Data),
		f.Block(2, f.halves(0, 7), f.Words(uint32(micros>>32), uint32(micros), p[3].Length, p[3].Length), p[3].Data),
		f.Block(5, f.Words(0, 1, 2), f.Option(4, long(4)), end),
		f.Block(0xbad, f.Words(32473), []byte("custom")),
		f.Block(0x80000001, []byte("unknown")),
	}, p
}
