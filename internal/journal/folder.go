package journal

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// kind is what a file holds. Its value is the one in the file's header.
type kind byte

const (
	kindLog       kind = 'L'
	kindSnapshot  kind = 'S'
	kindTemporary kind = 'T' // in no header
)

var suffixes = map[kind]string{kindLog: "log", kindSnapshot: "snapshot", kindTemporary: "snapshot.tmp"}

type fileID struct {
	kind       kind
	generation uint64
}

// folder is the files of one journal, among whatever else is in dir.
type folder struct {
	disk      disk
	dir, name string
}

func (f folder) base(id fileID) string {
	return fmt.Sprintf("%s-%06d.%s", f.name, id.generation, suffixes[id.kind])
}

func (f folder) path(id fileID) string { return filepath.Join(f.dir, f.base(id)) }

func (f folder) sync() error { return f.disk.SyncDir(f.dir) }

func (f folder) parse(base string) (fileID, bool) {
	digits, _, _ := strings.Cut(strings.TrimPrefix(base, f.name+"-"), ".")
	generation, err := strconv.ParseUint(digits, 10, 63)
	if err != nil || generation == 0 {
		return fileID{}, false
	}
	for k := range suffixes {
		if id := (fileID{k, generation}); f.base(id) == base {
			return id, true
		}
	}
	return fileID{}, false
}

// listing sorts a journal's files by what they are needed for.
type listing struct {
	snapshot uint64   // the newest one's generation, or 0
	logs     []uint64 // the generations from there on, ascending
	stale    []fileID // all the rest
}

func (f folder) list() (listing, error) {
	var found listing
	if f.dir == "" || !filepath.IsLocal(f.name) || filepath.Base(f.name) != f.name {
		return found, fmt.Errorf("need a folder and a plain file name, not %q and %q", f.dir, f.name)
	}
	names, err := f.disk.List(f.dir)
	if err != nil {
		return found, err
	}
	var ids []fileID
	for _, name := range names {
		if id, ok := f.parse(name); ok {
			ids = append(ids, id)
			if id.kind == kindSnapshot {
				found.snapshot = max(found.snapshot, id.generation)
			}
		}
	}
	for _, id := range ids {
		switch {
		case id.kind == kindTemporary || id.generation < found.snapshot:
			found.stale = append(found.stale, id)
		case id.kind == kindLog:
			found.logs = append(found.logs, id.generation)
		}
	}
	slices.Sort(found.logs)
	return found, nil
}

func (f folder) remove(ids ...fileID) error {
	var errs []error
	for _, id := range ids {
		errs = append(errs, f.disk.Remove(f.path(id)))
	}
	return errors.Join(errs...)
}

// sweep deletes the stale files. The newest snapshot's name must be durable.
// A file that will not go harms nothing, and the next sweep tries it again.
func (f folder) sweep() {
	if found, err := f.list(); err == nil {
		_ = f.remove(found.stale...)
	}
}

// Remove deletes a journal that is not open. A crash on the way leaves it
// whole, empty or damaged, never in an earlier state.
func Remove(dir, name string) error {
	if err := (folder{osDisk{}, dir, name}).removeAll(); err != nil {
		return fmt.Errorf("journal: %w", err)
	}
	return nil
}

// removeAll goes from the oldest file to the newest, because Open notices that
// a journal's start is missing, but not that its end is.
func (f folder) removeAll() error {
	found, err := f.list()
	if err != nil {
		return err
	}
	steps := [][]fileID{found.stale}
	if found.snapshot != 0 {
		steps = append(steps, []fileID{{kindSnapshot, found.snapshot}})
	}
	for _, generation := range found.logs {
		steps = append(steps, []fileID{{kindLog, generation}})
	}
	for _, ids := range steps {
		if err := f.sync(); err != nil {
			return err
		}
		if err := f.remove(ids...); err != nil {
			return err
		}
	}
	return f.sync()
}
