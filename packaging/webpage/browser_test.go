//go:build linux && (amd64 || arm64) && !race

package main

import (
	"archive/tar"
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"example.com/pcapmend/internal/testkit/browser"
	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/internal/web/page"
)

var standard = synth.Standard(synth.Little)

// TestThePageInABrowser gives one page file after file, so each part also shows that nothing is left of the last.
func TestThePageInABrowser(t *testing.T) {
	peer.Need(t, browser.Program)
	v := startVisit(t)
	for _, part := range []struct {
		name string
		test func(*visit)
	}{
		{"a damaged file is shown in the command's words", showsWhatInspectDoes},
		{"choices are made by keyboard", takesChoices},
		{"a header is revised after it was written", revisesHeaders},
		{"a large member of an archive", readsAnArchive},
		{"a zone is asked for, of a format that needs seeking", asksForZone},
		{"a link type is asked for", asksForLinkType},
		{"no capture", explainsOtherFiles},
		{"streams that fail or stall", outlastsBadStreams},
		{"cancelling", cancels},
		{"limits", keepsItsLimits},
		{"dropping", takesDrops},
		{"names stay text, on any screen", keepsNamesText},
		{"no connection", connectsToNothing},
	} {
		t.Run(part.name, func(t *testing.T) {
			v.t = t
			part.test(v)
		})
	}
}

func damaged(v *visit) []byte {
	content, err := os.ReadFile("../../testdata/damaged.pcap")
	v.check(err)
	return content
}

// trafficOf returns packets of some size in all.
func trafficOf(size int) []synth.Packet {
	var packets []synth.Packet
	for source := synth.NewSource(1, synth.Large); size > 0; {
		p := source.Next(make([]byte, 2048))
		packets = append(packets, p)
		size -= len(p.Data)
	}
	return packets
}

func showsWhatInspectDoes(v *visit) {
	v.wantShown("")
	v.want(`document.querySelector("a[download]")`, "null")
	v.choose("damaged.pcap", damaged(v))
	v.wantShown("summary")
	v.want(`document.activeElement.id`, "name")
	v.want(`document.querySelector("[role=status]").textContent.includes("needs repair")`, "true")
	const lines = `(text => [
		text("name") + ": " + text("heading"),
		...[...byId("facts").querySelectorAll("dt")].map(dt => dt.innerText + ": " + dt.nextSibling.innerText),
		"[" + text("map") + "]  " + text("size"),
		...[...byId("remarks").children].map(item => item.lastChild.innerText),
		text("verdict"),
	].join("\n  ") + "\n")(id => byId(id).textContent)`
	_, printed := v.runCommand("inspect")
	v.want(lines, printed)
	v.wantSameAsRepair("")
}

func takesChoices(v *visit) {
	v.choose("damaged.pcap", damaged(v))
	defer v.eval(`(document.querySelectorAll("select").forEach(s => s.value = ""), byId("to-ethernet").checked = false)`)
	v.eval(`byId("file").focus()`)
	v.press("\tpcapn\tb\tn\t ")
	v.want(`document.activeElement.id`, "to-ethernet")
	v.wantSameAsRepair("--format pcapng --byte-order big --resolution nano --to-ethernet")
}

func revisesHeaders(v *visit) {
	first := trafficOf(6 << 20) // the first 4 MiB are held back
	last := synth.Later(synth.Refine(synth.Traffic(2, 20)), 1e12)
	short, nano := standard, synth.Variant("nanosecond", synth.Little)
	short.SnapLen = 2000
	// A later file's snapshot length patches the header. Its resolution has all that was written rewritten.
	v.choose("patched.pcap", slices.Concat(short.Lay(first).Bytes, standard.Lay(last).Bytes))
	v.wantSameAsRepair("")
	v.choose("rewritten.pcap", slices.Concat(standard.Lay(first).Bytes, nano.Lay(last).Bytes))
	v.wantSameAsRepair("")
}

func readsAnArchive(v *visit) {
	// Past 8 MiB a member goes to a temporary file, in which zeros are left unwritten.
	half := append(standard.Lay(trafficOf(4<<20)).Bytes, make([]byte, 5<<20)...)
	member := slices.Concat(half, standard.Lay(synth.Traffic(2, 20)).Bytes, make([]byte, 1<<20))
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	v.check(w.WriteHeader(&tar.Header{Name: "logs/trace.pcap", Size: int64(len(member))}))
	_, err := w.Write(member)
	v.check(errors.Join(err, w.Close()))
	v.choose("support.tar.gz", synth.Gzip(archive.Bytes()))
	v.wantSameAsRepair("")
}

// netMonOf returns a NetMon 2.0 file. That version has local times, and its table of frames at the end.
func netMonOf(packets []synth.Packet) []byte {
	const headerSize, tableAt = 128, 24
	file := []byte("GMBU\x00\x02\x01\x00")
	for _, field := range []uint16{2004, 7, 4, 1, 12} { // year, month, weekday, day, hour
		file = binary.LittleEndian.AppendUint16(file, field)
	}
	file = append(file, make([]byte, headerSize-len(file))...)
	var table []byte
	for i, p := range packets {
		table = append(table, standard.Words(uint32(len(file)))...)
		file = append(file, standard.Words(uint32(i), 0, p.Length, uint32(len(p.Data)))...)
		file = append(file, p.Data...)
	}
	copy(file[tableAt:], standard.Words(uint32(len(file)), uint32(len(table))))
	return append(file, table...)
}

func asksForZone(v *visit) {
	v.choose("old.cap.gz", synth.Gzip(netMonOf(trafficOf(6<<20))))
	v.wantShown("zone-question summary")
	v.wantSameAsRepair("")
	v.eval(`byId("zone").focus()`)
	v.press("Europe/Atlantis\r")
	v.wantShown("failure zone-question")
	v.want(`byId("message").textContent.includes('unknown zone "Europe/Atlantis"')`, "true")
	v.eval(`(byId("zone").focus(), byId("zone").select())`)
	v.press("Europe/Berlin\r")
	v.want(`byId("facts").innerText.includes("2004-07-01 10:00:00 UTC")`, "true")
	v.wantSameAsRepair("--zone Europe/Berlin")
}

func asksForLinkType(v *visit) {
	behead := func(_ int, p synth.Packet) synth.Packet {
		p.Data = p.Data[20:]
		return p
	}
	v.choose("headless", standard.Lay(synth.Map(synth.Traffic(1, 50), behead)).Bytes[24:])
	v.wantShown("failure link-type-question")
	v.want(`document.querySelector("a[download]")`, "null")
	v.want(`document.activeElement.list.querySelector("[value=user0]") !== null`, "true")
	v.press("user0\r")
	v.wantShown("link-type-question summary")
	v.wantSameAsRepair("--link-type user0")
}

func explainsOtherFiles(v *visit) {
	for name, content := range map[string]string{"login.pcap": "<!DOCTYPE html><html>Please log in</html>", "empty": ""} {
		v.choose(name, []byte(content))
		v.wantShown("failure")
		v.want(`document.querySelector("a[download]")`, "null")
		_, printed := v.runCommand("repair")
		v.want(`"pcapmend: " + byId("message").innerText + "\n"`, printed)
	}
}

func outlastsBadStreams(v *visit) {
	defer v.eval(`Worker = UsualWorker`)
	v.eval(`globalThis.UsualWorker = Worker`)
	// The first cannot read into a given buffer, and the second never answers.
	for _, stream := range []string{"new ReadableStream()", "new ReadableStream({type: 'bytes'})"} {
		v.eval(`Worker = class extends UsualWorker {
			constructor() {
				super(URL.createObjectURL(new Blob([byId("worker").textContent, "Blob.prototype.stream = () => ` + stream + `"])));
			}
		}`)
		v.choose("plain.pcap", standard.Lay(trafficOf(5<<19)).Bytes)
		v.wantSameAsRepair("")
	}
}

func cancels(v *visit) {
	v.choose("damaged.pcap", damaged(v))
	v.eval(`(byId("choices").dispatchEvent(new Event("change")), byId("cancel").click(), new Promise(r => setTimeout(r, 500)))`)
	v.wantShown("cancelled")
	v.want(`document.querySelector("a[download]")`, "null")
	v.press("\r")
	v.wantShown("summary")
	v.wantSameAsRepair("")
}

const shownTrouble = `document.querySelector("[data-trouble]:not([hidden])")?.dataset.trouble`

func keepsItsLimits(v *visit) {
	v.want(`byId("accepted").innerText.includes("Up to 2.0 GB")`, "true")
	v.choose("large.pcap", damaged(v))
	v.check(os.Truncate(v.chosen, page.MostInput+1))
	v.chooseAgain()
	v.wantShown("failure")
	v.want(shownTrouble, "too-large")

	usual := v.eval(`limits.mostStored`)
	v.eval(`limits.mostStored = 10000`)
	v.choose("damaged.pcap", damaged(v))
	v.wantShown("failure")
	v.want(shownTrouble, "full")
	v.eval(`limits.mostStored = ` + usual)
}

func takesDrops(v *visit) {
	drop := func(names string) {
		v.eval(`(dataTransfer => {
			for (const name of ` + names + `) dataTransfer.items.add(new File(["some words\n"], name));
			document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
		})(new DataTransfer())`)
		v.settle()
	}
	drop(`["a", "b"]`)
	v.want(shownTrouble, "several")
	drop(`["-"]`) // which is no standard input here
	v.want(`byId("message").innerText.startsWith("./-: this is text")`, "true")
}

func keepsNamesText(v *visit) {
	const markup = `<img src=x onerror="document.title='run'">`
	capture := synth.Variant("pcapng", synth.Little).Lay(synth.Traffic(1, 5)).Bytes
	// An interface whose if_name option holds markup, and bytes that are no block.
	name := (markup + strings.Repeat("x", 100))[:100]
	size := uint32(28 + len(name))
	const ethernet, nameOption = 1, 2
	capture = slices.Concat(capture, standard.Words(1, size, ethernet, 0, uint32(len(name))<<16|nameOption), []byte(name),
		standard.Words(0, size), []byte(markup))
	v.choose(markup+"\u202e\x1b"+strings.Repeat("x", 100), capture)
	v.want(`byId("name").textContent`, markup+`\u202e\x1b`+strings.Repeat("x", 100))
	v.want(`byId("facts").textContent.includes("(<img src=x")`, "true")
	v.want(`document.images.length`, "0")
	v.want(`/[\u202e\x1b]/.test(document.body.innerText)`, "false")

	v.do(chromedp.EmulateViewport(320, 600))
	v.want(`document.documentElement.scrollWidth`, v.eval(`document.documentElement.clientWidth`))
	for scheme, hasLightText := range map[string]string{"light": "false", "dark": "true"} {
		features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
		_, err := chromedp.Call(v.tab, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features})
		v.check(err)
		v.want(`parseInt(getComputedStyle(document.body).color.slice(4)) > 128`, hasLightText)
	}
	v.want(`[...document.querySelectorAll("input, select, progress")].filter(e => !e.labels.length).length`, "0")
}

// connectsToNothing asks for a data URL, which needs no network and so fails only if the policy forbids it.
func connectsToNothing(v *visit) {
	const attempt = `fetch("data:,").then(() => "allowed", () => "forbidden")`
	v.want(attempt, "forbidden")
	v.want(`new Promise(resolve => {
		const script = new Blob(['`+attempt+`.then(answer => postMessage(answer))']);
		new Worker(URL.createObjectURL(script)).onmessage = event => resolve(event.data);
	})`, "forbidden")
}
