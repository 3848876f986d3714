package cache_test

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"testing/synctest"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache"
)

// A site is a rig that outlasts its clients: it keeps their folder, and a log
// from which each one's feed resumes.
type site struct {
	*rig
	opts    cache.Options
	catalog *binlog.Catalog
	history []binlog.Batch // a position is a count of them
	trimmed int            // no feed resumes from before
	stalled bool           // the next feed delivers nothing until it is resumed
}

// withSite runs a test on a fake clock, with a first client started.
func withSite(t *testing.T, opts cache.Options, test func(s *site)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		opts.Engine.Dir = t.TempDir()
		s := &site{opts: opts, catalog: testCatalog()}
		s.startIn(t)
		test(s)
	})
}

type resumingFeed struct {
	*manualFeed
	site *site
}

func (f resumingFeed) Run(ctx context.Context, from binlog.Position, sink binlog.Sink) error {
	s := f.site
	f.mu.Lock()
	f.sink = sink
	if at, err := strconv.Atoi(string(from)); err == nil && at >= s.trimmed {
		f.held = append([]binlog.Batch{{Catalog: s.catalog, Position: from}}, s.history[at:]...)
	} else if f.held[0].Position = s.head(); from != "" {
		f.held[0].Changes[0].Cause = binlog.CauseResync
	}
	f.mu.Unlock()
	if !s.stalled {
		f.resume()
	}
	<-ctx.Done()
	return ctx.Err()
}

func (s *site) head() binlog.Position { return binlog.Position(strconv.Itoa(len(s.history))) }

func (s *site) options() cache.Options {
	opts := s.opts
	opts.Feed = resumingFeed{manualFeed: newFeed(s.catalog), site: s}
	return opts
}

func (s *site) startIn(t *testing.T) {
	t.Helper()
	opts := s.options()
	next := openRig(t, opts)
	if next.feed = opts.Feed.(resumingFeed).manualFeed; s.rig != nil {
		next.users = s.users
	}
	s.rig = next
}

func (s *site) start() { s.startIn(s.T) }

func (s *site) stop() {
	s.Helper()
	s.must(s.client.Close())
	s.feed = nil
}

func (s *site) restart() {
	s.Helper()
	s.stop()
	s.start()
}

// crash leaves the files as they are now, in another folder.
func (s *site) crash() {
	s.Helper()
	synctest.Wait()
	left := s.TempDir()
	s.must(os.CopyFS(left, os.DirFS(s.opts.Engine.Dir)))
	s.stop()
	s.opts.Engine.Dir = left
}

// announce logs a commit, whether or not a client runs.
func (s *site) announce(changes ...binlog.Change) { s.record(binlog.Batch{Changes: changes}) }

func (s *site) record(batch binlog.Batch) {
	batch.Position = binlog.Position(strconv.Itoa(len(s.history) + 1))
	if s.history = append(s.history, batch); s.feed != nil {
		s.feed.send(batch)
	}
}

func (s *site) commit(id, value int) {
	s.write(id, value)
	s.announce(updated("users", "id", strconv.Itoa(id), "email", "user"+strconv.Itoa(id)))
}

// files returns the paths of the saved entries' files that match a pattern, oldest first.
func (s *site) files(pattern string) []string {
	paths, err := filepath.Glob(filepath.Join(s.opts.Engine.Dir, "rows-"+pattern))
	s.must(err)
	return paths
}

func (s *site) savedBytes() (all []byte) {
	for _, path := range s.files("*") {
		data, err := os.ReadFile(path)
		s.must(err)
		all = slices.Concat(all, []byte(filepath.Base(path)), data)
	}
	return all
}

// filled returns the users by their key, after each of the first three was asked for.
func (s *site) filled(c config) *users {
	s.Helper()
	byID := s.byID(c)
	for id := 1; id <= 3; id++ {
		s.expect(byID, id, s.users[id])
	}
	return byID
}
