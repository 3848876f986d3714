package hyperloglog

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"math"
	"strconv"
	"strings"
	"testing"
	"unsafe"
)

// The counts, values and errors expected here are those of Redis 7.0.

const (
	denseHeader  = "HYLL\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x80"
	sparseHeader = "HYLL\x01\x00\x00\x00\x0a\x00\x00\x00\x00\x00\x00\x00"
	// sparseTen holds elements 0 to 9.
	sparseTen = sparseHeader + "\x45\x1e\x84\x48\xde\x84\x40\xed\x84\x4c\x0f\x80\x41\x41\x80\x44" +
		"\xce\x80\x42\x54\x84\x47\x9c\x84\x48\x56\x80\x40\x49\x8c\x4c\x55"
)

// element varies in length, to reach every tail of the hash.
func element(i int) string { return strconv.Itoa(i) + "xxxxxxxxxxxxxxxxxxxx"[:i%20] }

// add adds the elements from one number up to another, and reports whether data changed.
func add(data []byte, from, to int) (changed bool) {
	for i := from; i < to; i++ {
		offset, patch, n := Raise(unsafe.String(&data[0], len(data)), element(i))
		copy(data[offset:offset+n], patch[:n])
		changed = changed || n > 0
	}
	return changed
}

func of(from, to int) []byte {
	data := New()
	add(data, from, to)
	return data
}

func TestCountsAndRegistersAreThoseOfRedis(t *testing.T) {
	data, added := New(), 0
	for _, c := range [][2]int{{0, 0}, {1, 1}, {100, 100}, {1000, 1000}, {10_000, 10_034}, {40_000, 40_097}, {200_000, 200_687}} {
		add(data, added, c[0])
		added = c[0]
		if got := Count(string(data)); got != uint64(c[1]) {
			t.Errorf("%d elements count as %d, want %d", added, got, c[1])
		}
	}
	const want = "f3e87af356d832a0c280ef82b8b4f3fc53bddddb8ee3f663721faa1753d22788"
	if sum := sha256.Sum256(data[headerBytes:]); hex.EncodeToString(sum[:]) != want {
		t.Errorf("the registers hash to %x", sum)
	}
}

func TestFullRegistersCountAsInRedis(t *testing.T) {
	const rank40, rank51, rank63 = "\x28\x8a\xa2", "\xf3\x3c\xcf", "\xff\xff\xff"
	for groups, want := range map[string]uint64{rank51 + rank40: 25981675153099444, rank51 + rank51: 1 << 63, rank63 + rank63: 1 << 63} {
		if got := Count(denseHeader + strings.Repeat(groups, 2048)); got != want {
			t.Errorf("%x counts as %d, want %d", groups, got, want)
		}
	}
}

func TestStandardErrorIsAboutThatPromised(t *testing.T) {
	const trials, n = 16, 50_000
	squares := 0.0
	for trial := range trials {
		relative := float64(Count(string(of(trial*n, (trial+1)*n))))/n - 1
		squares += relative * relative
	}
	if got := math.Sqrt(squares / trials); got < 0.004 || got > 0.011 {
		t.Errorf("the standard error is %.2f%%, want about 0.81%%", 100*got)
	}
}

func TestAddingAgainChangesNothing(t *testing.T) {
	if add(of(0, 1000), 0, 1000) {
		t.Error("Raise asked for a write")
	}
}

func TestMergeEqualsAddingBoth(t *testing.T) {
	merged := of(0, 20_000)
	merged[staleAt] = 0
	if Merge(merged, string(of(10_000, 30_000))); string(merged) != string(of(0, 30_000)) {
		t.Error("the values differ")
	}
}

func TestDensifyKeepsTheRegistersAndMarksTheCountStale(t *testing.T) {
	want := denseHeader + string(of(0, 10)[headerBytes:])
	for _, data := range []string{sparseTen, want[:staleAt] + "\x00" + want[headerBytes:]} {
		if got, err := Densify(data); err != nil || string(got) != want {
			t.Errorf("encoding %d: the result differs; error %v", data[encodingAt], err)
		}
	}
	// Four registers of 32 and four of 3, across groups.
	got, err := Densify(sparseHeader + "\x7f\xf6\xff\x8b\x00")
	if err != nil || !strings.HasSuffix(string(got), "\x00\x00\x80\x20\x08\x0e\xc3\x30\x00") {
		t.Errorf("runs of registers are expanded wrongly; error %v", err)
	}
}

func TestDensifyRefusesWhatRedisRefuses(t *testing.T) {
	for data, want := range map[string]error{
		"":                            ErrNotHLL,
		sparseHeader[:15]:             ErrNotHLL,
		"HYLX" + sparseTen[4:]:        ErrNotHLL,
		"HYLL\x02" + sparseTen[5:]:    ErrNotHLL,
		denseHeader + "\x00":          ErrNotHLL,
		string(New()) + "\x00":        ErrNotHLL,
		sparseHeader:                  ErrCorrupt,
		sparseHeader + "\x7f":         ErrCorrupt,
		sparseHeader + "\x7f\xfe":     ErrCorrupt,
		sparseHeader + "\x7f\xff\x80": ErrCorrupt,
		sparseHeader + "\x7f\xff\x00": ErrCorrupt,
	} {
		if _, err := Densify(data); !errors.Is(err, want) || IsDense(data) {
			t.Errorf("%.20q: error %v, want %v", data, err, want)
		}
	}
}

func FuzzSparseValueBecomesDenseOrIsRefused(f *testing.F) {
	f.Add(sparseTen[headerBytes:])
	f.Add("\x7f\xfe\xff")
	f.Fuzz(func(t *testing.T, runs string) {
		if data, err := Densify(sparseHeader + runs); !IsDense(string(data)) && !errors.Is(err, ErrCorrupt) {
			t.Fatalf("error %v", err)
		}
	})
}
