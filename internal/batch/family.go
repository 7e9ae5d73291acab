package batch

import (
	"os"
	"slices"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/repair"
)

// A family is the inputs whose outputs may want one name. One worker takes them in turn.
type family struct {
	members []*item
	// reserved holds the planned names, if there are several members.
	reserved map[string]*item
	planned  bool
}

func groupFamilies(config *Config, items []*item) []*family {
	var families []*family
	byKey := make(map[string]*family, len(items))
	for _, it := range items {
		key := familyOf(config.naturalName(it))
		if byKey[key] == nil {
			byKey[key] = &family{}
			families = append(families, byKey[key])
		}
		byKey[key].members = append(byKey[key].members, it)
	}
	return families
}

func (f *family) size() int64 {
	var size int64
	for _, it := range f.members {
		size += it.stamp.Size
	}
	return size
}

// processFamily leaves in the family the members that are to be tried again.
func (r *run) processFamily(f *family, isLastTry bool) {
	if !f.planned {
		f.planned = true
		f.members = slices.DeleteFunc(f.members, r.provesFinished)
		r.planNames(f)
	}
	var postponed []*item
	for _, it := range f.members {
		if r.ctx.Err() == nil && !newJob(r, it, f).process(isLastTry) {
			postponed = append(postponed, it)
		}
	}
	f.members = postponed
}

// provesFinished tries harder to recognise an item that its stamp did not give away.
func (r *run) provesFinished(it *item) bool {
	if it.known != nil || r.ctx.Err() != nil {
		return false
	}
	it.known = r.matcher.byContent(it)
	if it.known == nil || !r.resume(it) {
		return false
	}
	r.read.Add(it.stamp.Size)
	return true
}

// planNames decides who gets which name before any is written, so that a failure does not change it.
// Inputs keep the names that they had in earlier runs, then their own, and the rest get what is left.
func (r *run) planNames(f *family) {
	for _, it := range f.members {
		it.number = r.earlierNumber(it)
	}
	if len(f.members) < 2 || r.config.DryRun {
		return
	}
	f.reserved = map[string]*item{}
	var named, keepers, others []*nameRequest
	for _, it := range f.members {
		source, isCapture := r.sniff(it)
		if !isCapture {
			continue
		}
		q := &nameRequest{item: it, id: r.recorder.idFor(it), wanted: r.config.wantedName(it, source), reserved: f.reserved}
		switch {
		case it.number > 0:
			named = append(named, q)
		case q.wanted.String() == r.config.naturalName(it):
			keepers = append(keepers, q)
		default:
			others = append(others, q)
		}
	}
	for _, q := range slices.Concat(named, keepers, others) {
		r.namer.reserve(q, max(q.item.number, 1))
	}
}

// earlierNumber returns the number in the name that an earlier run gave to an item's output, or 0.
func (r *run) earlierNumber(it *item) int {
	if it.known == nil || r.config.InPlace {
		return 0
	}
	outputs := r.recorder.snapshot(it.known.record).Outputs
	if len(outputs) == 0 {
		return 0
	}
	return numberOf(string(outputs[0].Path), it.path)
}

func (r *run) sniff(it *item) (source repair.Source, isCapture bool) {
	if it.verdict != nil {
		return source, false
	}
	file, err := os.OpenFile(it.path, os.O_RDONLY|filestat.OpenPlainOnly, 0)
	if err != nil {
		return source, false
	}
	defer file.Close()
	reader, err := convert.NewReader(r.ctx, file, r.config.readOptions(it))
	if err != nil {
		return source, false
	}
	defer reader.Close()
	return reader.Source(), true
}
