package mirror

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/freshet-cache/freshet/internal/journal"
)

var errStoreClosed = errors.New("the engine was closed before its client, so the saved entries are no longer kept up; " +
	"delete the files " + journalName + "-* before the next start")

// check gives j up after an error, unless that has happened already.
func (m *Mirror) check(j *journal.Journal, err error) {
	if err != nil {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.checkLocked(j, err)
	}
}

func (m *Mirror) checkLocked(j *journal.Journal, err error) {
	if err != nil && m.journal == j {
		m.failLocked(err)
	}
}

// failLocked removes the files, since they can no longer be told what is invalidated.
func (m *Mirror) failLocked(cause error) {
	if m.journal != nil {
		_ = m.journal.Close() // it goes anyway
	}
	m.journal, m.written, m.ended = nil, state{revision: -1}, 0
	m.client.Release()
	m.removeLocked()
	if m.failure.Swap(new(fmt.Errorf("cache: entries cannot be saved: %w", cause))) == nil {
		m.client.Log.Warn("freshet: entries cannot be saved, so a restart will be cold until they can", "error", errors.Join(cause, m.stale))
	}
}

func (m *Mirror) removeLocked() {
	m.stale = nil
	if err := journal.Remove(m.dir, journalName); err != nil && !errors.Is(err, fs.ErrNotExist) {
		m.stale = fmt.Errorf("outdated entries may be left on disk; delete the files %s-* before the next start: %w", journalName, err)
	}
}

// reopen starts an empty journal after a failure. It needs the turn.
func (m *Mirror) reopen() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.journal != nil || m.closed {
		return
	}
	m.retryAt = time.Now().Add(m.retryPauses.Next())
	if m.removeLocked(); m.stale != nil {
		return
	}
	j, _, err := journal.Open(journalOptions(m.dir), func([]byte) error { return errUnreadable })
	if err != nil {
		m.failLocked(err)
		return
	}
	m.journal = j
	m.wantsSnapshot.Store(true)
}

// noteRecovery follows a snapshot, which proves that the disk has room for all.
func (m *Mirror) noteRecovery(j *journal.Journal) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.journal == j && m.failure.Swap(nil) != nil {
		m.retryPauses.Reset()
		m.client.Log.Info("freshet: entries are saved again")
	}
}

// abandon leaves the files as they are. A closed store has dropped its entries
// without a word, and another process may have its folder by now.
func (m *Mirror) abandon() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.closed {
		m.closeLocked()
		m.client.Release()
		m.stale = errStoreClosed
		m.failure.Store(&errStoreClosed)
	}
}
