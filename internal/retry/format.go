package retry

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/wire"
)

const (
	formatVersion = 1
	// maxError bounds the bytes of a letter's error.
	maxError = 256
)

// An entry is a message in the stream of retries.
type entry struct {
	change binlog.Change
	// tried is set if the first try has failed already.
	tried bool
}

// A Letter is a delete that has failed its last try.
type Letter struct {
	// ID is its number in the stream of dead letters.
	ID     uint64
	Target string
	Change binlog.Change
	Tries  int
	// Time and Error are those of the last try. Error may hold row data.
	Time  time.Time
	Error string
}

// A record is the JSON of an entry or of a Letter.
type record struct {
	Version int             `json:"version"`
	Change  json.RawMessage `json:"change"`
	Tries   int             `json:"tries"`
	Time    time.Time       `json:"time,omitzero"`
	Error   string          `json:"error,omitempty"`
}

func (e entry) encode(limit int) []byte {
	var r record
	if e.tried {
		r.Tries = 1
	}
	return r.encode(e.change, limit)
}

func decodeEntry(data []byte) entry {
	r, change := decodeRecord(data)
	return entry{change: change, tried: r.Tries > 0}
}

func (l Letter) encode(limit int) []byte {
	return record{Tries: l.Tries, Time: l.Time, Error: l.Error}.encode(l.Change, limit)
}

func decodeLetter(id uint64, subject string, data []byte) Letter {
	r, change := decodeRecord(data)
	return Letter{ID: id, Target: targetOf(subject), Change: change, Tries: r.Tries, Time: r.Time, Error: r.Error}
}

// encode widens change until the record fits in limit bytes.
func (r record) encode(change binlog.Change, limit int) (data []byte) {
	r.Version = formatVersion
	for _, c := range []binlog.Change{
		change,
		{Op: min(change.Op, binlog.OpTable), Table: change.Table, Cause: wire.CauseOversized},
		{Op: binlog.OpAll, Cause: wire.CauseOversized},
	} {
		var err error
		r.Change = wire.AppendChange(nil, c)
		if data, err = json.Marshal(r); err == nil && len(data) <= limit {
			break
		}
	}
	return data
}

// decodeRecord takes what it cannot read for a change of everything.
func decodeRecord(data []byte) (r record, change binlog.Change) {
	err := json.Unmarshal(data, &r)
	if err == nil {
		change, err = new(wire.Decoder).DecodeChange(r.Change)
	}
	if err != nil || r.Version != formatVersion {
		return record{Error: fmt.Sprintf("the message cannot be read as version %d", formatVersion)},
			binlog.Change{Op: binlog.OpAll, Cause: binlog.CauseUnknownEvent}
	}
	return r, change
}

func truncate(text string) string {
	return strings.ToValidUTF8(text[:min(len(text), maxError)], "?")
}
