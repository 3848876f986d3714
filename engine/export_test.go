package engine

import "fmt"

// SnapshotInTurns makes a snapshot on the caller's goroutine.
func (s *Store) SnapshotInTurns(turnBytes int, betweenTurns func() error) error {
	return s.keys.disk.writeSnapshot(turnBytes, betweenTurns)
}

// CheckAccounts weighs every key anew.
func (s *Store) CheckAccounts() (err error) {
	k := s.keys
	k.mu.Lock()
	defer k.mu.Unlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	var total int64
	for cursor, first := uint64(0), true; first || cursor != 0; first = false {
		cursor = k.entries.table.Scan(cursor, func(n *keyNode) {
			_, bytes := k.newNode(n.Key)
			bytes += n.Value.value.bytes()
			if total += bytes; bytes != int64(n.Value.cost) || n.Value.isHeld() || n.Value.value.isEmptyCollection() {
				err = fmt.Errorf("key %q takes %d bytes, and has the header %+v", n.Key, bytes, &n.Value.header)
			}
		})
	}
	if err == nil && total != k.entries.entryBytes {
		err = fmt.Errorf("the keys take %d bytes, and count for %d", total, k.entries.entryBytes)
	}
	return err
}

// Load replays one record into a new store.
func (s *Store) Load(record []byte) error {
	l := newLoader(s.keys)
	defer l.finish()
	return l.replay(record)
}
