package outbox

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/freshet-cache/freshet/internal/canon"
	"github.com/freshet-cache/freshet/internal/fleet"
)

func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "12", "rapid.steps": "25"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	m.Run()
}

func must(t rapid.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func row(table string, id int) fleet.Invalidation {
	return fleet.Invalidation{Table: table, Columns: []string{"id"}, Args: []canon.Arg{canon.ArgOf(id)}}
}

// heavy is a row that takes much room in the outbox, and less in its file.
func heavy(table string, id int) fleet.Invalidation {
	const columns = 4000
	return fleet.Invalidation{Table: table, Columns: slices.Repeat([]string{"c"}, columns), Args: slices.Repeat([]canon.Arg{canon.ArgOf(id)}, columns)}
}

// A target is what an invalidation of these tests names. Without an id it is all of its subject.
type target struct {
	subject
	id string
}

func targetOf(inv fleet.Invalidation) target {
	if len(inv.Args) > 0 {
		_, id := inv.Args[0].Spell()
		return target{subjectOf(inv), id}
	}
	return target{subjectOf(inv), strings.Join(inv.Key, ",")}
}

// owed is the model: what was added, and has not been covered by something sent since.
type owed map[target]bool

func (o owed) add(invalidations ...fleet.Invalidation) {
	for _, inv := range invalidations {
		o[targetOf(inv)] = true
	}
}

func (o owed) settle(sent []fleet.Invalidation) {
	covered := make(owed)
	covered.add(sent...)
	for t := range o {
		if covered[t] || covered[target{subject: t.subject}] || covered[target{}] {
			delete(o, t)
		}
	}
}

func drain(t rapid.TB, o *Outbox) (sent []fleet.Invalidation) {
	t.Helper()
	for due := o.Due(); len(due) > 0; due = o.Due() {
		sent = append(sent, due...)
		must(t, o.Sent())
	}
	return sent
}

func open(t rapid.TB, path string) *Outbox {
	t.Helper()
	o := new(Outbox)
	must(t, o.KeepIn(path))
	return o
}

var batches = rapid.Custom(func(t *rapid.T) (batch []fleet.Invalidation) {
	name, id := rapid.SampledFrom([]string{"a", "b", "c"}).Draw(t, "name"), rapid.IntRange(0, 999).Draw(t, "id")
	switch rapid.SampledFrom([]string{"row", "heavy", "heavy", "key", "table", "cache", "tables"}).Draw(t, "sort") {
	case "row":
		return []fleet.Invalidation{row(name, id)}
	case "key":
		return []fleet.Invalidation{{Cache: name, Key: []string{strconv.Itoa(id)}}}
	case "table":
		return []fleet.Invalidation{{Table: name}}
	case "cache":
		return []fleet.Invalidation{{Cache: name}}
	case "heavy":
		for i := range 9 {
			batch = append(batch, heavy(name, id+i))
		}
	default:
		for i := range maxWide * 2 / 3 {
			batch = append(batch, fleet.Invalidation{Table: fmt.Sprint(name, i)})
		}
	}
	return batch
})

func TestAllThatIsAddedIsCoveredByWhatIsSentAfterIt(t *testing.T) {
	dir, widenings := t.TempDir(), make(map[bool]int)
	rapid.Check(t, func(t *rapid.T) {
		path := filepath.Join(dir, "outbox")
		_ = os.Remove(path)
		// A send covers only what was added before it was taken: others may have reloaded since.
		o, taken, since := open(t, path), make(owed), make(owed)
		var due []fleet.Invalidation
		add := func(t *rapid.T) {
			batch := batches.Draw(t, "batch")
			o.Widened = func(name string) { widenings[name == ""]++ }
			must(t, o.Add(batch))
			since.add(batch...)
		}
		take := func(*rapid.T) {
			if len(due) == 0 {
				due = o.Due()
				for target := range since {
					taken[target] = true
				}
				clear(since)
			}
		}
		send := func(t *rapid.T) {
			take(t)
			taken.settle(o.Due())
			if due = nil; len(taken) > 0 {
				t.Fatalf("%d were never sent", len(taken))
			}
			must(t, o.Sent())
		}
		t.Repeat(map[string]func(*rapid.T){
			"add": add, "add more": add, "add again": add, "take": take, "send": send,
			"crash": func(t *rapid.T) {
				must(t, o.file.close())
				o, due = open(t, path), nil
			},
			"": func(t *rapid.T) {
				if o.bytes > maxBytes || len(o.wide) > maxWide {
					t.Fatalf("%d bytes and %d subjects wait", o.bytes, len(o.wide))
				}
			},
		})
		send(t)
		send(t)
		must(t, o.Close())
		if left, err := load(path); err != nil || len(left) > 0 {
			t.Fatalf("the file still holds %d, %v", len(left), err)
		}
	})
	if widenings[false] == 0 || widenings[true] == 0 {
		t.Errorf("the runs did not widen both to a table and to everything: %v", widenings)
	}
}

func TestOverflowWidensOnlyTheTableThatCausedIt(t *testing.T) {
	var widened []string
	o := Outbox{Widened: func(name string) { widened = append(widened, name) }}
	must(t, o.Add([]fleet.Invalidation{row("quiet", 1)}))
	for id := range 100_000 {
		must(t, o.Add([]fleet.Invalidation{row("busy", id)}))
	}
	var got []target
	for _, inv := range drain(t, &o) {
		got = append(got, targetOf(inv))
	}
	want := []target{{subject{table: "quiet"}, "1"}, {subject: subject{table: "busy"}}}
	if !slices.Equal(got, want) || !slices.Equal(widened, []string{"busy"}) {
		t.Errorf("%d were sent after the widenings %q", len(got), widened)
	}
}

func TestConcurrentAddsAreSentOrKept(t *testing.T) {
	path := filepath.Join(t.TempDir(), "outbox")
	o, want := open(t, path), make(owed)
	var adding sync.WaitGroup
	for id := range 50 {
		want.add(row("t", id))
		adding.Go(func() {
			if err := o.Add([]fleet.Invalidation{row("t", id)}); err != nil {
				t.Error(err)
			}
		})
	}
	sent := drain(t, o)
	adding.Wait()
	must(t, o.Close())
	left, err := load(path)
	if want.settle(append(sent, left...)); err != nil || len(want) > 0 || len(sent)+len(left) != 50 {
		t.Errorf("%d sent, %d kept, %d lost, %v", len(sent), len(left), len(want), err)
	}
}

func TestCloseWithoutAFileReportsWhatIsLost(t *testing.T) {
	must(t, new(Outbox).Close())
	var o Outbox
	must(t, o.Add([]fleet.Invalidation{row("t", 1), row("t", 2)}))
	if err := o.Close(); err == nil || !strings.Contains(err.Error(), "2 invalidations") || !strings.Contains(err.Error(), "Engine.Dir") {
		t.Errorf("Close returned %v", err)
	}
	if o.Add([]fleet.Invalidation{row("t", 3)}) == nil {
		t.Error("a closed outbox accepted an invalidation")
	}
}
