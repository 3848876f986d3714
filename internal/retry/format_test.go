package retry

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/wire"
)

const goldenChange = `{"op":"update","schema":"public","table":"users","old":{"id":"7","tag":null},"new":{"id":"7","tag":{"hex":"ff"}}}`

var update = binlog.Change{
	Op: binlog.OpUpdate, Table: binlog.TableName{Schema: "public", Name: "users"},
	Old: binlog.Row{{Column: "id", Text: "7"}, {Column: "tag", Null: true}},
	New: binlog.Row{{Column: "id", Text: "7"}, {Column: "tag", Text: "\xff"}},
}

func expectEqual[T entry | Letter | string](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestRetryKeepsItsFormat(t *testing.T) {
	const golden = `{"version":1,"change":` + goldenChange + `,"tries":1}`
	e := entry{change: update, tried: true}
	expectEqual(t, string(e.encode(1000)), golden)
	expectEqual(t, decodeEntry([]byte(golden)), e)
}

func TestLetterKeepsItsFormat(t *testing.T) {
	const golden = `{"version":1,"change":` + goldenChange + `,"tries":26,"time":"2026-01-02T03:04:05Z","error":"refused"}`
	letter := Letter{ID: 3, Target: "redis", Change: update, Tries: 26, Time: time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC), Error: "refused"}
	expectEqual(t, string(letter.encode(1000)), golden)
	expectEqual(t, decodeLetter(3, "freshet.default.dead.redis", []byte(golden)), letter)
}

func TestUnreadableRetryMeansEverything(t *testing.T) {
	for _, data := range []string{
		"", "null", `{"version":1}`, `{"change":` + goldenChange + `}`, `{"version":2,"change":` + goldenChange + `,"tries":1}`,
		`{"version":1,"change":{"op":"merge","table":"users"}}`,
	} {
		expectEqual(t, decodeEntry([]byte(data)), entry{change: binlog.Change{Op: binlog.OpAll, Cause: binlog.CauseUnknownEvent}})
	}
}

func TestChangeThatDoesNotFitIsWidened(t *testing.T) {
	long := update
	long.New = binlog.Row{{Column: "id", Text: strings.Repeat("x", 1000)}}
	expectEqual(t, decodeEntry(entry{change: long}.encode(1000)), entry{change: binlog.Change{Op: binlog.OpTable, Table: long.Table, Cause: wire.CauseOversized}})
	long.Table.Name = long.New[0].Text
	expectEqual(t, decodeEntry(entry{change: long}.encode(1000)), entry{change: binlog.Change{Op: binlog.OpAll, Cause: wire.CauseOversized}})
}
