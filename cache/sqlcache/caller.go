package sqlcache

import (
	"runtime"
	"slices"
	"strings"
	"sync"
)

// A caller is the part of database/sql that has called a conn. It gives a driver
// no other sign that a connection is pinned, so this is read from the stack. If a
// release of Go hides it there, conn.claimed still tells from the second statement on.
type caller int

const (
	pooled     caller = iota
	pinnedConn        // a sql.Conn
	movingStmt        // a sql.Stmt that is to run on a connection where it has not been prepared
)

// callers has the caller for each stack. database/sql has only a few.
var callers sync.Map

// A stack holds the frames above a method of conn, as far as is needed: each costs time.
type stack [6]uintptr

// queryCaller is for conn.QueryContext.
func queryCaller() caller {
	var s stack
	runtime.Callers(3, s[:5])
	return s.caller()
}

// prepareCaller is for conn.PrepareContext.
func prepareCaller() caller {
	var s stack
	runtime.Callers(3, s[:])
	return s.caller()
}

func (s stack) caller() caller {
	if known, ok := callers.Load(s); ok {
		return known.(caller)
	}
	found := pooled
	frames := runtime.CallersFrames(slices.Clone(s[:]))
	for more := true; more && found == pooled; {
		var frame runtime.Frame
		switch frame, more = frames.Next(); {
		case strings.HasPrefix(frame.Function, "database/sql.(*Conn)."):
			found = pinnedConn
		case strings.HasPrefix(frame.Function, "database/sql.(*Stmt).connStmt"):
			found = movingStmt
		}
	}
	callers.Store(s, found)
	return found
}
