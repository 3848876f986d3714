// Package slowlog keeps the latest slow requests, in bounded memory. It does not
// know what counts as slow, or which arguments are secret.
package slowlog

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	// Capacity is the number of entries kept.
	Capacity = 128

	maxArguments = 32
	maxBytes     = 128
)

// An Entry is one slow request.
type Entry struct {
	ID           int64
	At           time.Time
	Took         time.Duration
	Args         []string
	Addr, Client string
}

// A Log is safe for concurrent use. Its zero value is empty.
type Log struct {
	mu      sync.Mutex
	entries []Entry // newest first
	nextID  int64
}

// Add numbers the entry and keeps it, with a short copy of its arguments.
func (l *Log) Add(e Entry) {
	e.Args = abridge(e.Args)
	l.mu.Lock()
	defer l.mu.Unlock()
	e.ID = l.nextID
	l.nextID++
	l.entries = slices.Insert(l.entries[:min(len(l.entries), Capacity-1)], 0, e)
}

// Entries returns the entries, newest first.
func (l *Log) Entries() []Entry {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.entries)
}

// Reset drops the entries. Numbering goes on.
func (l *Log) Reset() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.entries = nil
}

func abridge(args []string) []string {
	short := make([]string, min(len(args), maxArguments))
	for i, arg := range args[:len(short)] {
		switch {
		case i == maxArguments-1 && len(args) > maxArguments:
			short[i] = fmt.Sprintf("... (%d more arguments)", len(args)-i)
		case len(arg) > maxBytes:
			short[i] = fmt.Sprintf("%s... (%d more bytes)", arg[:maxBytes], len(arg)-maxBytes)
		default:
			short[i] = strings.Clone(arg)
		}
	}
	return short
}
