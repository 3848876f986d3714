package journal

import "time"

// Await returns, under Always, once the log is synced up to mark. Callers that
// wait together share a sync, and appends go on meanwhile. Under the other
// policies it returns nil at once.
func (j *Journal) Await(mark Mark) error {
	if j.policy != Always {
		return nil
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.awaitLocked(min(mark, j.end))
}

// Sync returns once all that was appended is synced, whatever the policy.
func (j *Journal) Sync() error {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.closed {
		return ErrClosed
	}
	return j.awaitLocked(j.end)
}

// awaitLocked releases mu while it waits. Waiters do not queue on syncMu, where
// one whose record is safe already would sit out the next one's sync.
func (j *Journal) awaitLocked(mark Mark) error {
	for j.synced < mark {
		switch {
		case j.broken != nil:
			return j.broken
		case j.syncing:
			j.syncEnded.Wait()
		default:
			j.syncing = true
			j.mu.Unlock()
			j.syncLog()
			j.mu.Lock()
			j.syncing = false
			j.syncEnded.Broadcast()
		}
	}
	return nil
}

func (j *Journal) syncLog() {
	j.syncMu.Lock()
	defer j.syncMu.Unlock()
	j.mu.Lock()
	log, end, needed := j.log, j.end, j.dirtyLocked()
	j.mu.Unlock()
	if !needed {
		return
	}
	err := log.Sync()
	j.mu.Lock()
	defer j.mu.Unlock()
	j.noteSyncLocked(end, err)
}

func (j *Journal) dirtyLocked() bool { return j.synced < j.end && j.broken == nil }

// noteSyncLocked trusts no sync after a failed one: the kernel may have dropped
// the pages that it could not write, and then reports success.
func (j *Journal) noteSyncLocked(end Mark, err error) {
	if err != nil {
		j.breakLocked(err)
	}
	if j.broken == nil {
		j.synced = end
	}
}

// scheduleSyncLocked runs the timer only while there is something to sync, so
// that an idle journal never wakes.
func (j *Journal) scheduleSyncLocked() {
	if j.policy != EverySecond || j.timerSet || j.closed || !j.dirtyLocked() {
		return
	}
	j.timerSet = true
	j.timer = time.AfterFunc(time.Second, func() {
		j.mu.Lock()
		err := j.awaitLocked(j.end)
		j.timerSet = false
		j.scheduleSyncLocked()
		j.mu.Unlock()
		if err != nil && j.syncFailed != nil {
			j.syncFailed(err)
		}
	})
}
