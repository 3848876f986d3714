package mysql

import (
	"fmt"
	"slices"
	"testing"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/follow"
)

func TestPreparedTransactionsShareOneMemoryLimit(t *testing.T) {
	const transactions = 4
	insert := binlog.Change{Op: binlog.OpInsert, Table: binlog.TableName{Name: "t"}, New: binlog.Row{{Text: string(make([]byte, 1000))}}}
	rows := slices.Repeat([]binlog.Change{insert}, follow.MaxBufferBytes/3/1000)
	var set preparedSet
	for i := range transactions {
		set.resolve(commit{changes: rows, xa: xaStep{xaPrepared, fmt.Sprint(i)}}, position{}, point{})
	}
	if set.bytes > follow.MaxBufferBytes {
		t.Errorf("holding %d bytes", set.bytes)
	}
	for i, want := range [transactions]binlog.Op{binlog.OpInsert, binlog.OpInsert, binlog.OpTable, binlog.OpTable} {
		got := set.resolve(commit{xa: xaStep{xaCommitted, fmt.Sprint(i)}}, position{point: point{offset: 1}}, point{})
		if got[0].Op != want {
			t.Errorf("transaction %d has op %d, want %d", i, got[0].Op, want)
		}
	}
	if set.bytes != 0 || len(set.byXID) != 0 {
		t.Errorf("%d bytes and %d transactions are left", set.bytes, len(set.byXID))
	}
}
