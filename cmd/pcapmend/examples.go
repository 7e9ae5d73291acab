package main

// An example is a command line, and what it is for.
type example struct{ purpose, command string }

// examples holds those that help and the manual page show for each command.
var examples = map[string][]example{
	"convert": {
		{"turn an old capture into pcapng", "pcapmend convert router.eth -o router.pcapng"},
		{"put the packets of a capture in time order", "pcapmend convert trace.pcap --sort -o sorted.pcap"},
		{`make "tcpdump -i any" fit a tool that wants Ethernet`, "pcapmend convert any.pcap --to-ethernet -o eth.pcap"},
	},
	"repair": {
		{"salvage a damaged file as trace.fixed.pcap", "pcapmend repair trace.pcap"},
		{"keep an account of every byte", "pcapmend repair trace.pcap --report r.json --rejects skipped.bin"},
		{"read a piece that has no file header", "pcapmend repair piece.bin --link-type ethernet -o piece.pcap"},
	},
	"inspect": {
		{"see what a file is and whether it is sound", "pcapmend inspect trace.pcap"},
		{"describe many files for a script", "pcapmend inspect --json *.pcap"},
	},
	"merge": {
		{"merge two captures by time", "pcapmend merge client.pcap server.pcapng.gz -o both.pcapng"},
		{"make one compressed file of a directory of rotated ones", "pcapmend merge ring -o day.pcap.zst"},
		{"join captures in the order given", "pcapmend merge --append first.pcap second.pcap -o all.pcap"},
	},
	"batch": {
		{"survey an archive and write nothing", "pcapmend batch archive --dry-run"},
		{"make a clean, compressed copy of it", "pcapmend batch archive --out-dir clean --compress zstd"},
		{"repair it where it is, and keep the originals", "pcapmend batch archive --in-place"},
	},
	"carve": {
		{"list the captures on an image of a memory card", "pcapmend carve card.img --dry-run"},
		{"recover them", "pcapmend carve card.img --out-dir found"},
	},
	"report": {
		{"sum up a batch", "pcapmend report clean"},
		{"make a page to send to a colleague", "pcapmend report --html clean >archive.html"},
		{"list every file for a spreadsheet", "pcapmend report --csv clean >archive.csv"},
	},
	"completion": {
		{"complete in this bash", "source <(pcapmend completion bash)"},
		{"complete in every fish", "pcapmend completion fish >~/.config/fish/completions/pcapmend.fish"},
	},
	"manual": {
		{"read the manual page", "pcapmend manual | man -l -"},
		{"install it", "pcapmend manual >/usr/local/share/man/man1/pcapmend.1"},
	},
}
