package tier

import (
	"encoding/json"
	"strconv"
	"strings"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/bus"
)

// maxScopes bounds a summary. Past it, everything counts as changed.
const maxScopes = 1 << 14

// lastChanges holds the stamp at which each scope last changed. That of
// everything is also the stamp before which nothing is known.
type lastChanges map[scope]uint64

func (l lastChanges) note(s scope, stamp uint64) {
	if stamp <= l[s] {
		return
	}
	if l[s] = stamp; len(l) > maxScopes {
		for _, last := range l {
			stamp = max(stamp, last)
		}
		clear(l)
		l[everything] = stamp
	}
}

// A summary is what the sidecar leaves in Redis for services that start later.
type summary struct {
	// Through is the position in the stream up to which Scopes is complete.
	Through binlog.Position `json:"through"`
	Scopes  lastChanges     `json:"scopes"`
}

func decodeSummary(text string) (s summary, ok bool) {
	ok = json.Unmarshal([]byte(text), &s) == nil && s.Scopes[everything] > 0 && bus.ParseCursor(s.Through).Term > 0
	return s, ok
}

// A mark says how far the deletes of one partition have come. It is stored as
// "through floor position".
type mark struct {
	// Tokens from floor on have had every delete up to through. Older ones prove nothing.
	through, floor uint64
	position       binlog.Position
}

// parseMark returns the zero mark, which vouches for nothing, if it cannot read text.
func parseMark(text string) mark {
	through, rest, _ := strings.Cut(text, " ")
	floor, position, _ := strings.Cut(rest, " ")
	m := mark{through: parseStamp(through), floor: parseStamp(floor), position: binlog.Position(position)}
	if m.through == 0 || m.floor == 0 {
		return mark{}
	}
	return m
}

func parseStamp(text string) uint64 {
	if text == "" {
		return 0 // without the cost of an error
	}
	stamp, err := strconv.ParseUint(text, 10, 53) // all that a number in Lua can hold
	if err != nil {
		return 0
	}
	return stamp
}

func formatStamp(stamp uint64) string { return strconv.FormatUint(stamp, 10) }

// A proof says that a token's rows did not change after born, up to through.
type proof struct {
	token         token
	born, through uint64
}

func (m mark) prove(proofs []proof, t token, stored string) []proof {
	if born := parseStamp(stored); m.floor > 0 && born >= m.floor {
		return append(proofs, proof{token: t, born: born, through: m.through})
	}
	return proofs
}
