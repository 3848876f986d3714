package tier

import (
	"strconv"
	"testing"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/canon"
	"github.com/freshet-cache/freshet/internal/fleet"
	"github.com/freshet-cache/freshet/internal/shared"
)

func catalogWith(kind binlog.Kind) *binlog.Catalog {
	return &binlog.Catalog{Tables: []binlog.Table{{Name: orders.Table, Unqualified: true, Columns: []binlog.Column{
		{Name: "id", Kind: binlog.KindNumber, Watched: true},
		{Name: "state", Kind: kind, Watched: true},
		{Name: "user_id", Kind: binlog.KindNumber, Watched: true},
	}}}}
}

func at(stamp uint64) fleet.Place { return fleet.Place{Stream: "S", Stamp: stamp} }

// newView returns one that started at 100.
func newView() *view {
	v := new(view)
	v.take(fleet.Step{Batch: binlog.Batch{Catalog: catalogWith(binlog.KindText)}, Jumped: true, Place: at(100)})
	return v
}

func (v *view) trusts(since uint64, d shared.Dependency, proofs ...proof) bool {
	result, _, _ := v.judge(at(since), proofs, &shared.Lookup{Own: d})
	return result == unchanged
}

func byUser(id int) fleet.Invalidation {
	return fleet.Invalidation{Table: "orders", Columns: []string{"user_id"}, Args: []canon.Arg{canon.ArgOf(id)}}
}

func TestStepEndsWhatItMayHaveChanged(t *testing.T) {
	dependencies := []shared.Dependency{
		rowsOf("id", "1"), rowsOf("id", "2"), rowsOf("user_id", "7"), rowsOf("user_id", "8"), rowsOf("state", "open", "user_id", "7"), rowsOf(),
	}
	key := binlog.Row{{Column: "id", Text: "1"}}
	whole := binlog.Row{key[0], {Column: "state", Text: "done"}, {Column: "user_id", Text: "7.0"}}
	change := func(c binlog.Change) fleet.Step {
		c.Table = orders.Table
		return fleet.Step{Batch: binlog.Batch{Changes: []binlog.Change{c}}}
	}
	for name, c := range map[string]struct {
		step  fleet.Step
		ended string
	}{
		"insert":               {change(binlog.Change{Op: binlog.OpInsert, New: whole}), "x.x..x"},
		"old values not known": {change(binlog.Change{Op: binlog.OpUpdate, Old: key, New: whole}), "x.xxxx"},
		"table":                {change(binlog.Change{Op: binlog.OpTable}), "xxxxxx"},
		"everything":           {change(binlog.Change{Op: binlog.OpAll}), "xxxxxx"},
		"invalidation":         {fleet.Step{Invalidations: []fleet.Invalidation{byUser(7)}}, "..x.xx"},
		"another cache":        {fleet.Step{Invalidations: []fleet.Invalidation{{Cache: "orders"}}}, "......"},
		"the same catalog":     {fleet.Step{Batch: binlog.Batch{Catalog: catalogWith(binlog.KindText)}}, "......"},
		"another collation":    {fleet.Step{Batch: binlog.Batch{Catalog: catalogWith(binlog.KindFoldedText)}}, "xxxxxx"},
	} {
		v := newView()
		c.step.Place = at(102)
		v.take(c.step)
		for i, d := range dependencies {
			if v.trusts(101, d) != (c.ended[i] == '.') || !v.trusts(102, d) {
				t.Errorf("%s: dependency %d is trusted from before: %v, and from after: %v", name, i, v.trusts(101, d), v.trusts(102, d))
			}
		}
	}
}

func TestEntryFromBeforeTheStartNeedsATokenAndASummaryThatReachIt(t *testing.T) {
	d := rowsOf("id", "1")
	tokens, _ := tokensOf(d)
	summaryAt := func(stamp uint64, scopes lastChanges) summary {
		return summary{Through: bus.Cursor{Stream: "S", Term: stamp}.Position(), Scopes: scopes}
	}
	for name, c := range map[string]struct {
		summary       summary
		mark, born    string
		want, ofTable bool
	}{
		"all reach it":          {summaryAt(100, lastChanges{everything: 10}), "100 10 p", "50", true, true},
		"summary behind":        {summaryAt(99, lastChanges{everything: 10}), "100 10 p", "50", false, false},
		"summary began later":   {summaryAt(100, lastChanges{everything: 51}), "100 10 p", "50", false, false},
		"another row changed":   {summaryAt(100, lastChanges{everything: 10, touched(d.SourceID): 51}), "100 10 p", "50", true, false},
		"mark behind":           {summaryAt(100, lastChanges{everything: 10}), "99 10 p", "50", false, true},
		"no mark":               {summaryAt(100, lastChanges{everything: 10}), "", "50", false, true},
		"no token":              {summaryAt(100, lastChanges{everything: 10}), "100 10 p", "", false, true},
		"token born later":      {summaryAt(100, lastChanges{everything: 10}), "100 10 p", "51", false, true},
		"token below the floor": {summaryAt(100, lastChanges{everything: 10}), "100 60 p", "50", false, true},
	} {
		v := newView()
		v.learn(c.summary)
		if got, ofTable := v.trusts(50, d, parseMark(c.mark).prove(nil, tokens[0], c.born)...), v.trusts(50, rowsOf()); got != c.want || ofTable != c.ofTable {
			t.Errorf("%s: the row is trusted: %v, and the table: %v", name, got, ofTable)
		}
	}
}

func TestHoldLastsUntilABarrierThatBeganAfterItWasSent(t *testing.T) {
	v, d := newView(), rowsOf("user_id", "7")
	empty, full := func() int { return 0 }, func() int { return 1 }
	published := v.hold([]fleet.Invalidation{byUser(7)})
	tooEarly := v.beginBarrier(empty)
	published()
	tooEarly()
	v.beginBarrier(full)()
	passed := v.beginBarrier(empty)
	if v.trusts(100, d) || !v.trusts(100, rowsOf("user_id", "8")) {
		t.Error("the hold has ended early, or covers another row")
	}
	if passed(); !v.trusts(100, d) {
		t.Error("the hold has not ended")
	}
}

func TestHoldsStayBoundedWhileNoBarrierPassesAndEndWhenTheyDo(t *testing.T) {
	v := newView()
	for i := range 2 * maxHeld {
		if v.hold([]fleet.Invalidation{byUser(i)})(); i%100 == 0 {
			v.beginBarrier(func() int { return 0 })
		}
	}
	last := rowsOf("user_id", strconv.Itoa(2*maxHeld-1))
	if held := v.holds.all; len(held) > maxHolds || len(held[len(held)-1].tokens) > maxHeld || v.trusts(100, last) {
		t.Errorf("there are %d holds, and the last row is trusted: %v", len(held), v.trusts(100, last))
	}
	for range 2 {
		v.beginBarrier(func() int { return 0 })()
	}
	if !v.trusts(100, last) {
		t.Error("the holds have not ended")
	}
}
