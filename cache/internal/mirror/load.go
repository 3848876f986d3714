package mirror

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/journal"
	"github.com/freshet-cache/freshet/internal/shared"
)

// Open puts what is saved in the store's folder on the shelves, and gives the
// tracker the catalog that goes with it. Nothing else may use the tracker yet.
func Open(client Client) (*Mirror, error) {
	m, evictions := newMirror(client), client.Store.Stats().Evictions
	client.Lock.Lock()
	j, _, err := journal.Open(journalOptions(m.dir), m.loadLocked)
	client.Tracker.OnDrop(func(s *shared.Shape) { m.dropped[s] = struct{}{} })
	if err != nil || m.written.position == "" {
		// What was read may lack an invalidation, or has no position to go with it.
		m.written.position = ""
		client.Tracker.Apply(binlog.Change{Op: binlog.OpAll})
	}
	client.Lock.Unlock()
	if isRefusal(err) {
		return nil, withCure(err)
	}
	if lost := client.Store.Stats().Evictions - evictions; lost > 0 {
		client.Log.Info("freshet: some saved entries do not fit within the engine's limits, and start cold", "evictions", lost)
	}
	m.Advance(m.written.position)
	client.Hold(m.written.position)
	if m.journal = j; err != nil {
		if m.failLocked(err); m.stale != nil {
			return nil, errors.Join(err, m.stale)
		}
	}
	return m, nil
}

// Discard removes what is saved in dir, for a client that will not keep it up.
func Discard(dir string) error {
	files, err := os.ReadDir(dir)
	if !slices.ContainsFunc(files, func(f os.DirEntry) bool { return strings.HasPrefix(f.Name(), journalName+"-") }) {
		return err
	}
	j, _, err := journal.Open(journalOptions(dir), func([]byte) error { return nil })
	if isRefusal(err) {
		return withCure(err)
	} else if err == nil {
		_ = j.Close() // it goes anyway
	}
	return journal.Remove(dir, journalName)
}

func journalOptions(dir string) journal.Options {
	return journal.Options{Dir: dir, Name: journalName, Version: version, Policy: journal.Always}
}

func isRefusal(err error) bool {
	return errors.Is(err, journal.ErrDamaged) || errors.Is(err, journal.ErrNewerVersion)
}

func withCure(err error) error {
	return fmt.Errorf("%w; deleting the files %s-* instead only costs a cold start", err, journalName)
}

func (m *Mirror) loadLocked(record []byte) error { return eachStep(record, m.applyLocked) }

func (m *Mirror) applyLocked(s *step) error {
	tracker := m.client.Tracker
	if s.Time != 0 {
		m.savedAt = time.UnixMilli(s.Time)
	}
	if s.Catalog != nil {
		m.written.catalog = s.Catalog.restore()
		tracker.SetCatalog(m.written.catalog)
		m.RebindLocked()
	}
	for _, d := range s.Caches {
		if err := m.shelveLocked(d); err != nil {
			return err
		}
	}
	for _, name := range s.Cleared {
		if sec := m.sectionLocked(name); sec != nil {
			sec.shelf.entries.Clear()
		}
	}
	for _, dropped := range s.Dropped {
		tracker.DropShared(dropped.shared())
	}
	for _, d := range s.Deleted {
		if sec := m.sectionLocked(d.Cache); sec != nil {
			for _, id := range d.IDs {
				sec.shelf.removeQuietlyLocked(id)
			}
		}
	}
	if s.Position != "" {
		m.written.position = s.Position
	}
	if s.Put == nil {
		return nil
	}
	return m.putLocked(s.Put)
}

// shelveLocked makes an empty shelf for d, unless there is one of that description.
func (m *Mirror) shelveLocked(d Description) (err error) {
	sec := m.sectionLocked(d.Name)
	switch {
	case d.Name == "":
		return errUnreadable
	case sec == nil:
		sec = &section{}
		if sec.shelf, err = newShelf(m); err != nil {
			return err
		}
		sec.shelfGone, m.sections = sec.shelf.gone, append(m.sections, sec)
	case sec.IsLike(d):
		return nil
	}
	sec.Description = d
	m.revision++
	sec.shelf.openLocked(d)
	return nil
}

func (m *Mirror) putLocked(p *put) error {
	sec := m.sectionLocked(p.Cache)
	if sec == nil {
		return errUnreadable
	}
	shapes := make([]*shared.Shape, len(p.Shapes))
	for i, s := range p.Shapes {
		shapes[i] = s.shared()
	}
	var dependencies []shared.Dependency
	for _, e := range p.Entries {
		dependencies = dependencies[:0]
		for _, d := range e.Dependencies {
			if int64(d.Shape) >= int64(len(shapes)) {
				return errUnreadable
			}
			dependencies = append(dependencies, shared.Dependency{Shape: shapes[d.Shape], Marks: d.Marks})
		}
		sec.shelf.putLocked(e.ID, newDormant(e.Expires, e.Value), dependencies)
	}
	return nil
}
