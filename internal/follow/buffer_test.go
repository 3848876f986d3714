package follow

import (
	"testing"

	"github.com/freshet-cache/freshet/binlog"
)

func TestFullBufferWidensOnlyItsLargestTable(t *testing.T) {
	large, small := binlog.TableName{Name: "large"}, binlog.TableName{Name: "small"}
	row := binlog.Row{{Column: "id", Text: "1"}}
	var b Buffer
	b.Add(binlog.Change{Op: binlog.OpDelete, Table: small, Old: row})
	for range 200_000 {
		if b.Add(binlog.Change{Op: binlog.OpInsert, Table: large, New: row}); b.Bytes() > MaxBufferBytes {
			t.Fatalf("it holds %d bytes", b.Bytes())
		}
	}
	got := b.Take()
	if len(got) != 2 || got[0].Op != binlog.OpDelete || got[1].Table != large || got[1].Cause != binlog.CauseLargeTransaction {
		t.Fatalf("got %d changes, the first of which is %+v", len(got), got[0])
	}
	if b.Covers(large) || b.Len() != 0 || b.Bytes() != 0 {
		t.Fatal("it is not empty after Take")
	}
}

func TestChangeOfEverythingCoversAllOthers(t *testing.T) {
	var b Buffer
	for _, op := range []binlog.Op{binlog.OpInsert, binlog.OpAll, binlog.OpTable, binlog.OpAll} {
		b.Add(binlog.Change{Op: op})
	}
	if got := b.Take(); len(got) != 1 || got[0].Op != binlog.OpAll {
		t.Fatalf("got %+v", got)
	}
}
