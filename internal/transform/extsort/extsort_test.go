package extsort

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"example.com/pcapmend/internal/fsys/scratch"
)

type item struct {
	key   int64
	value []byte
}

func someItems(count int) (items []item) {
	r := rand.New(rand.NewPCG(1, 2))
	for i := range count {
		keys := []int64{r.Int64N(50), r.Int64(), -r.Int64N(1 << 40), math.MinInt64, math.MaxInt64}
		size := r.IntN(200)
		if i%3000 == 7 {
			size = chunkSize
		}
		items = append(items, item{key: keys[r.IntN(len(keys))], value: bytes.Repeat([]byte{byte(i), byte(i >> 8)}, size)})
	}
	return items
}

func fill(s *Store, items []item) error {
	for _, it := range items {
		room, err := s.Add(it.key, len(it.value))
		if err != nil {
			return err
		}
		copy(room, it.value)
	}
	return nil
}

func wantMerged(t *testing.T, s *Store, want []item) {
	t.Helper()
	m, err := s.Merge()
	if err != nil {
		t.Fatal(err)
	}
	for i, it := range want {
		key, size, _ := m.Peek()
		value := make([]byte, size)
		if err := m.Take(value); err != nil || key != it.key || !bytes.Equal(value, it.value) {
			t.Fatalf("item %d has the key %d and %.4x, want %d and %.4x: %v", i, key, value, it.key, it.value, err)
		}
	}
	if _, _, ok := m.Peek(); ok {
		t.Fatal("there are more items than were added")
	}
}

func TestItemsComeBackAsAStableSortGivesThem(t *testing.T) {
	dir := t.TempDir()
	t.Setenv(scratch.DirVariable, dir)
	items := someItems(20_000)
	want := slices.Clone(items)
	slices.SortStableFunc(want, func(a, b item) int { return cmp.Compare(a.key, b.key) })
	for budget, spills := range map[int]bool{64 << 20: false, 1 << 20: true} {
		s := New(budget)
		if err := fill(s, items); err != nil {
			t.Fatal(err)
		}
		wantMerged(t, s, want)
		wantMerged(t, s, want)
		names, _ := os.ReadDir(dir)
		err := s.Close()
		if runtime.GOOS == "windows" { // it shows a removed file's name until that is closed
			names, _ = os.ReadDir(dir)
		}
		if err != nil || len(s.runs) > 5 != spills || len(names) > 0 {
			t.Errorf("with %d bytes: %d runs, the files %v, %v", budget, len(s.runs), names, err)
		}
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, syscall.ENOSPC }

func TestAFullDiskIsAnErrorThatNamesTheDirectory(t *testing.T) {
	dir := t.TempDir()
	t.Setenv(scratch.DirVariable, dir)
	s := New(1 << 20)
	defer func() { _ = s.Close() }()
	s.file, _ = scratch.Create("")
	s.writer = bufio.NewWriter(fullDisk{})
	addErr := fill(s, someItems(20_000))
	_, mergeErr := s.Merge()
	for _, err := range []error{addErr, mergeErr} {
		if !errors.Is(err, syscall.ENOSPC) || !strings.Contains(err.Error(), dir) {
			t.Errorf("%v", err)
		}
	}
}

func TestOnlyALargeInputNeedsTheDirectory(t *testing.T) {
	t.Setenv(scratch.DirVariable, filepath.Join(t.TempDir(), "missing"))
	s := New(1 << 20)
	defer func() { _ = s.Close() }()
	if err := fill(s, someItems(5)); err != nil {
		t.Error(err)
	}
	if err := fill(s, someItems(20_000)); !errors.Is(err, os.ErrNotExist) {
		t.Error(err)
	}
}
