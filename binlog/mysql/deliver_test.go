package mysql

import (
	"testing"

	"github.com/freshet-cache/freshet/binlog"
)

func TestPositionStaysBeforeChangesThatAreToBeSentAgain(t *testing.T) {
	at := func(offset uint64) position { return position{point: pointAt("log.000001", offset)} }
	changes := []binlog.Change{{Op: binlog.OpTable, Table: binlog.TableName{Name: "items"}}}
	var e echo
	e.add(changes, at(10))
	e.add(changes, at(20))
	e.turn()
	e.add(changes, at(30))
	for _, want := range []uint64{10, 30, 40} {
		if got := e.resumeAt(at(40)); got != at(want).encode() {
			t.Errorf("the position is %s, want offset %d", got, want)
		}
		e.turn()
	}
}
