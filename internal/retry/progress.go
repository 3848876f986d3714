package retry

import (
	"container/list"
	"strings"
	"sync"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/bus"
)

// lostNote is no cursor, so a follower jumps from it.
const lostNote = "lost"

// progress keeps the note for the target's next holder: the cursor before which
// every delete has succeeded or is a retry, and the stream that took those retries.
type progress struct {
	save func(note string)

	mu     sync.Mutex      // guards the rest
	read   binlog.Position // after the last message that was begun
	open   list.List       // of the position before each unfinished message, oldest first
	stream string
}

func newProgress(note string, save func(string)) *progress {
	position, stream, _ := strings.Cut(note, " ")
	save(note)
	return &progress{save: save, read: binlog.Position(position), stream: stream}
}

// from returns where to go on reading the log.
func (p *progress) from() bus.Cursor {
	p.mu.Lock()
	defer p.mu.Unlock()
	return bus.ParseCursor(p.read)
}

// begin notes a message that ends at after. The cursor passes it once done has
// been called for each of its deletes, and for those of all earlier messages.
func (p *progress) begin(after binlog.Position, deletes int) (done func()) {
	var entry *list.Element
	p.update(func() {
		if deletes > 0 {
			entry = p.open.PushBack(p.read)
		}
		p.read = after
	})
	return func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		if deletes--; deletes == 0 {
			p.open.Remove(entry)
			p.save(p.noteLocked())
		}
	}
}

// retriesIn returns the identity of the stream of retries, if there has been one.
func (p *progress) retriesIn() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.stream
}

func (p *progress) setRetriesIn(stream string) { p.update(func() { p.stream = stream }) }

func (p *progress) update(change func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
	p.save(p.noteLocked())
}

func (p *progress) note() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.noteLocked()
}

func (p *progress) noteLocked() string {
	position := p.read
	if oldest := p.open.Front(); oldest != nil {
		position = oldest.Value.(binlog.Position)
	}
	return string(position) + " " + p.stream
}
