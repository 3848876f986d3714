package wire

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/canon"
	"github.com/freshet-cache/freshet/internal/fleet"
)

const roomy = 1 << 20

// decode also checks that other languages can read data, and that the result does not refer to it.
func decode(t rapid.TB, d *Decoder, data []byte, limit int) Message {
	t.Helper()
	if len(data) > limit || !json.Valid(data) || !utf8.Valid(data) {
		t.Fatalf("%d bytes for a limit of %d, or not JSON: %q", len(data), limit, data)
	}
	m, err := d.Decode(data)
	if err != nil {
		t.Fatalf("%v: %q", err, data)
	}
	clear(data)
	return m
}

func TestChangesSurviveBeingSplitAtAnyLimit(t *testing.T) {
	var d Decoder
	rapid.Check(t, func(t *rapid.T) {
		sent := Message{Term: rapid.Uint64().Draw(t, "term"), Catalog: "0123456789abcdef", Position: `new"position`}
		want := rapid.SliceOfN(changes, 0, 40).Draw(t, "changes")
		const before, envelope = "old", 160
		limit := envelope + rapid.IntRange(0, 4000).Draw(t, "slack")
		for _, c := range want {
			limit = max(limit, envelope+len(AppendChange(nil, c)))
		}
		var got []binlog.Change
		for rest, first := want, true; first || len(rest) > 0; first = false {
			var data []byte
			sent.Changes = rest
			data, rest = AppendChanges(nil, sent, before, limit)
			m := decode(t, &d, data, limit)
			if got = append(got, m.Changes...); m.Term != sent.Term || m.Catalog != sent.Catalog {
				t.Fatalf("got term %d and catalog %q", m.Term, m.Catalog)
			}
			if len(rest) > 0 && m.Position != before || len(rest) == 0 && m.Position != sent.Position {
				t.Fatalf("with %d changes to come, the position is %q", len(rest), m.Position)
			}
		}
		if !slices.EqualFunc(got, want, sameChange) {
			t.Fatalf("got %+v", got)
		}
	})
}

func TestOneChangeSurvivesAlone(t *testing.T) {
	var d Decoder
	rapid.Check(t, func(t *rapid.T) {
		want := changes.Draw(t, "change")
		if got, err := d.DecodeChange(AppendChange(nil, want)); err != nil || !sameChange(got, want) {
			t.Fatalf("got %+v, %v", got, err)
		}
	})
}

func TestInvalidationsSurviveBeingSplitAtAnyLimit(t *testing.T) {
	var d Decoder
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.SliceOfN(invalidations, 1, 40).Draw(t, "invalidations")
		limit := rapid.IntRange(0, 2000).Draw(t, "limit")
		for _, inv := range want {
			alone, _ := AppendInvalidations(nil, Message{Origin: "me", Invalidations: []fleet.Invalidation{inv}}, roomy)
			limit = max(limit, len(alone))
		}
		var got []fleet.Invalidation
		for rest := want; len(rest) > 0; {
			var data []byte
			data, rest = AppendInvalidations(nil, Message{Origin: "me", Invalidations: rest}, limit)
			m := decode(t, &d, data, limit)
			if got = append(got, m.Invalidations...); m.Origin != "me" {
				t.Fatalf("the origin is %q", m.Origin)
			}
		}
		if !slices.EqualFunc(got, want, sameInvalidation) {
			t.Fatalf("got %+v", got)
		}
	})
}

func TestOversizedChangeWidensToItsTableAndSparesItsNeighbours(t *testing.T) {
	const limit = 1000
	table := binlog.TableName{Schema: "public", Name: "users"}
	insert := func(id string) binlog.Change {
		return binlog.Change{Op: binlog.OpInsert, Table: table, New: binlog.Row{{Column: "id", Text: id}}}
	}
	var got []binlog.Change
	for rest := []binlog.Change{insert("1"), insert(strings.Repeat("x", limit)), insert("3")}; len(rest) > 0; {
		var data []byte
		data, rest = AppendChanges(nil, Message{Changes: rest}, "", limit)
		got = append(got, decode(t, new(Decoder), data, limit).Changes...)
	}
	want := []binlog.Change{insert("1"), {Op: binlog.OpTable, Table: table, Cause: CauseOversized}, insert("3")}
	if !slices.EqualFunc(got, want, sameChange) {
		t.Errorf("got %+v", got)
	}
}

func TestOversizedInvalidationWidens(t *testing.T) {
	const limit = 1000
	long := strings.Repeat("x", limit)
	for _, c := range []struct{ sent, want fleet.Invalidation }{
		{fleet.Invalidation{Table: "users", Columns: []string{"id"}, Args: []canon.Arg{canon.ArgOf(long)}}, fleet.Invalidation{Table: "users"}},
		{fleet.Invalidation{Cache: "pages", Key: []string{long}}, fleet.Invalidation{Cache: "pages"}},
		{fleet.Invalidation{Table: long}, fleet.Invalidation{}},
	} {
		data, rest := AppendInvalidations(nil, Message{Invalidations: []fleet.Invalidation{c.sent}}, limit)
		if got := decode(t, new(Decoder), data, limit).Invalidations; len(rest) > 0 || len(got) != 1 || !sameInvalidation(got[0], c.want) {
			t.Errorf("got %+v, want %+v", got, c.want)
		}
	}
}

func TestTimeThatCannotBeWrittenBecomesUnknown(t *testing.T) {
	for _, odd := range []time.Time{
		time.Date(12345, 1, 1, 0, 0, 0, 0, time.UTC),
		time.Date(1890, 1, 1, 0, 0, 0, 0, time.FixedZone("LMT", 3208)),
	} {
		inv := fleet.Invalidation{Table: "t", Columns: []string{"at"}, Args: []canon.Arg{canon.ArgOf(odd)}}
		data, _ := AppendInvalidations(nil, Message{Invalidations: []fleet.Invalidation{inv}}, roomy)
		if got := decode(t, new(Decoder), data, roomy).Invalidations[0].Args[0]; !sameArg(got, canon.Arg{}) {
			t.Errorf("%v became %+v", odd, got)
		}
	}
}
