package journal

import (
	"fmt"
	"slices"
)

// Recovery tells what Open found amiss and put right.
type Recovery struct {
	TornBytes  int64  // cut from the log's end
	TornFile   string // the path of the file that they were cut from
	LogMissing bool   // a snapshot had no log, as when a backup is restored
}

// Open gives replay every record in order, and returns the journal ready for
// more; if there is none, it creates one. A record is valid only during the
// call. No file is changed unless all could be replayed. An error from replay
// is wrapped as it is, and is not ErrDamaged.
func Open(opts Options, replay func(record []byte) error) (*Journal, Recovery, error) {
	return openOn(osDisk{}, opts, replay)
}

func openOn(d disk, opts Options, replay func([]byte) error) (*Journal, Recovery, error) {
	if opts.Policy < EverySecond || opts.Policy > Never {
		return nil, Recovery{}, fmt.Errorf("journal: Policy %d is unknown", opts.Policy)
	}
	j := &Journal{folder: folder{d, opts.Dir, opts.Name}, version: opts.Version, policy: opts.Policy, syncFailed: opts.SyncFailed}
	j.syncEnded.L = &j.mu
	recovery, err := j.load(replay)
	if err != nil {
		return nil, Recovery{}, fmt.Errorf("journal: %w", err)
	}
	return j, recovery, nil
}

func (j *Journal) load(replay func([]byte) error) (Recovery, error) {
	found, err := j.folder.list()
	if err != nil {
		return Recovery{}, err
	}
	ids, err := j.folder.chain(found)
	if err != nil {
		return Recovery{}, err
	}
	sources, err := j.replayAll(ids, replay)
	if err != nil {
		return Recovery{}, err
	}
	if found.snapshot != 0 {
		j.stats.SnapshotBytes, j.stats.SnapshotTime = sources[0].info.Size(), sources[0].info.ModTime()
		sources = sources[1:]
	}

	recovery := Recovery{LogMissing: found.snapshot != 0 && len(sources) == 0}
	for _, s := range slices.Backward(sources) {
		j.stats.LogBytes += max(s.intact-headerSize, 0)
		if torn := s.info.Size() - s.intact; torn > 0 {
			recovery.TornBytes += torn
			recovery.TornFile = s.path
		}
	}
	// A killed process may have left a name that is not yet durable.
	if err := j.folder.sync(); err != nil {
		return Recovery{}, err
	}
	j.folder.sweep()
	j.log, err = j.resume(sources, max(found.snapshot, 1))
	return recovery, err
}

// chain returns the files to replay, having checked that none is missing.
func (f folder) chain(found listing) ([]fileID, error) {
	var ids []fileID
	if found.snapshot != 0 {
		ids = append(ids, fileID{kindSnapshot, found.snapshot})
	}
	for i, generation := range found.logs {
		id, want := fileID{kindLog, generation}, fileID{kindLog, max(found.snapshot, 1) + uint64(i)}
		if id != want {
			if len(ids) == 0 {
				want = fileID{kindSnapshot, generation}
			}
			return nil, fmt.Errorf("%s is %w: %s is missing, which comes before %s; put it back, %s",
				f.dir, ErrDamaged, f.base(want), f.base(id), startOver)
		}
		ids = append(ids, id)
	}
	return ids, nil
}

// replayAll only reads. The sources that it returns are closed.
func (j *Journal) replayAll(ids []fileID, replay func([]byte) error) ([]*source, error) {
	var sources []*source
	lastWritten := 0
	for i, id := range ids {
		s, err := j.folder.openSource(id)
		if err != nil {
			return nil, err
		}
		defer s.Close()
		sources = append(sources, s)
		if s.info.Size() > headerSize {
			lastWritten = i
		}
	}
	for i, s := range sources {
		// A log is synced before the next is appended to, but after that is created.
		mayBeTorn := s.id.kind == kindLog && i >= lastWritten
		if err := s.replay(j.version, mayBeTorn, replay); err != nil {
			return nil, err
		}
	}
	return sources, nil
}

// resume repairs the logs and returns the one to append to. That is a new one,
// of generation next, if there are none.
func (j *Journal) resume(logs []*source, next uint64) (*logFile, error) {
	for i, s := range logs {
		var log *logFile
		var err error
		if s.intact < headerSize {
			s.version = j.version
			log, err = j.folder.createLog(s.id.generation, j.version)
		} else {
			log, err = j.folder.reopenLog(s.id.generation, s.intact, s.intact < s.info.Size())
		}
		// Under an older header, an older program would misread the new records.
		if err != nil || i == len(logs)-1 && s.version == j.version {
			return log, err
		}
		if err := log.Close(); err != nil {
			return nil, err
		}
		next++
	}
	return j.folder.createLog(next, j.version)
}
