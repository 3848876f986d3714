package bus

import (
	"testing"

	"github.com/freshet-cache/freshet/binlog"
)

// Leases and users keep positions of version 1. They must stay readable.
const goldenCursor = "relay1:ABCDEFGH23456722:42:1797842400123456789:1797842400000000:00ff00ff00ff00ff"

func TestVersion1Cursor(t *testing.T) {
	for golden, want := range map[binlog.Position]Cursor{
		goldenCursor:      {Stream: "ABCDEFGH23456722", Sequence: 42, Time: 1797842400123456789, Term: 1797842400000000, Catalog: "00ff00ff00ff00ff"},
		"relay1:S:0:0:0:": {Stream: "S"},
	} {
		if got := ParseCursor(golden); got != want || want.Position() != golden {
			t.Errorf("%s is read as %+v, and written as %s", golden, got, want.Position())
		}
	}
}

func TestUnreadablePositionIsInNoStreamButIsNotTheHead(t *testing.T) {
	for _, position := range []binlog.Position{
		"nonsense", "relay2:S:1:2:3:c", "relay1::1:2:3:c", "relay1:S:1:2:3", "relay1:S:x:2:3:c", "relay1:S:-1:2:3:c", "relay1:S:01:2:3:c",
	} {
		if got := ParseCursor(position); got != (Cursor{Stream: "?"}) {
			t.Errorf("%s is read as %+v", position, got)
		}
	}
	if got := ParseCursor(""); got != (Cursor{}) {
		t.Errorf("the empty position is read as %+v", got)
	}
}
