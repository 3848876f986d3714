package mysql

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/follow"
)

// An xaStep is one half of an XA transaction. The log has the rows at the
// first, and other connections see them after the second.
type xaStep struct {
	phase xaPhase
	xid   string // as the log writes it, in lower case
}

type xaPhase uint8

const (
	notXA xaPhase = iota
	xaPrepared
	xaCommitted
	xaRolledBack
)

func formatXID(global, branch string, format int32) string {
	return fmt.Sprintf("x'%x',x'%x',%d", global, branch, format)
}

func readPrepare(body []byte) xaStep {
	if onePhase := body[0] != 0; onePhase {
		return xaStep{}
	}
	format := int32(binary.LittleEndian.Uint32(body[1:]))
	global, branch := binary.LittleEndian.Uint32(body[5:]), binary.LittleEndian.Uint32(body[9:])
	id := string(body[13:])
	return xaStep{xaPrepared, formatXID(id[:global], id[global:global+branch], format)}
}

// readOutcome reads XA COMMIT or XA ROLLBACK.
func readOutcome(query string) xaStep {
	words := strings.Fields(strings.ToLower(query))
	if words[1] == "commit" {
		return xaStep{xaCommitted, words[2]}
	}
	return xaStep{xaRolledBack, words[2]}
}

// unfinishedXA lists the transactions that are prepared, or still committing.
func (s *server) unfinishedXA(ctx context.Context) ([]string, error) {
	rows, err := s.query(ctx, 4, "XA RECOVER")
	var xids []string
	for _, row := range rows {
		format, _ := strconv.ParseInt(row[0], 10, 64)
		global, _ := strconv.Atoi(row[1])
		global = min(global, len(row[3]))
		xids = append(xids, formatXID(row[3][:global], row[3][global:], int32(format)))
	}
	return xids, err
}

// maxPrepared bounds the transactions remembered; MaxBufferBytes bounds their rows.
const maxPrepared = 10_000

// preparedSet keeps the changes of prepared transactions until they end. It
// outlives a connection. The zero value is empty.
type preparedSet struct {
	byXID map[string]prepared
	bytes int
}

type prepared struct {
	at      position
	changes []binlog.Change
	bytes   int
	// trialUntil is where the schema that decoded the changes is known to hold.
	trialUntil point
}

// resolve returns the changes that take effect with c, which ends at the given position.
func (s *preparedSet) resolve(c commit, at position, trialUntil point) []binlog.Change {
	if c.xa.phase == notXA {
		return c.changes
	}
	earlier, known := s.byXID[c.xa.xid]
	delete(s.byXID, c.xa.xid)
	s.bytes -= earlier.bytes
	switch {
	case c.xa.phase == xaPrepared:
		if len(s.byXID) < maxPrepared {
			s.keep(c, at, trialUntil)
		}
		// A logged statement may have written to tables without transactions. That
		// shows at once, and stays after a rollback.
		if slices.ContainsFunc(c.changes, func(c binlog.Change) bool { return c.Op == binlog.OpAll }) {
			return c.changes
		}
		return nil
	case c.xa.phase == xaRolledBack:
		return c.changes
	// After a reconnection, the entry may be from a later use of the same xid.
	case known && earlier.at.before(at.point) && earlier.at.schema == at.schema:
		return append(earlier.changes, c.changes...)
	default:
		return []binlog.Change{{Cause: binlog.CauseUnknownXA}}
	}
}

// failTrial forgets the transactions that were decoded with definitions from
// after the DDL that ends at the given point.
func (s *preparedSet) failTrial(ddl point) {
	for xid, p := range s.byXID {
		if !p.trialUntil.before(ddl) {
			delete(s.byXID, xid)
			s.bytes -= p.bytes
		}
	}
}

func (s *preparedSet) keep(c commit, at position, trialUntil point) {
	var held follow.Buffer
	for _, change := range c.changes {
		held.Add(change)
		if s.bytes+held.Bytes() > follow.MaxBufferBytes {
			held.Add(binlog.Change{Op: binlog.OpTable, Table: change.Table, Cause: binlog.CauseLargeTransaction})
		}
	}
	if s.byXID == nil {
		s.byXID = make(map[string]prepared)
	}
	size := held.Bytes()
	s.byXID[c.xa.xid] = prepared{at: at, changes: held.Take(), bytes: size, trialUntil: trialUntil}
	s.bytes += size
}
