package mirror

import (
	"crypto/rand"
	"slices"
	"time"

	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/internal/fleet"
)

// A section is all that the mirror has under one cache's name. Every cache has
// one, saved or not, since entries of others may depend on its keys.
type section struct {
	Description
	shelf     *shelf      // nil once it has been emptied
	shelfGone *keySet[ID] // outlasts the shelf; nil if there never was one
	live      liveCopy    // nil until the cache has been created
}

func (m *Mirror) sectionLocked(name string) *section {
	if i := slices.IndexFunc(m.sections, func(s *section) bool { return s.Name == name }); i >= 0 {
		return m.sections[i]
	}
	return nil
}

// RebindLocked must follow each change of the tracker's catalog.
func (m *Mirror) RebindLocked() {
	for _, sec := range m.sections {
		if sec.shelf != nil {
			sec.shelf.rebindLocked()
		}
	}
}

// ObeyLocked passes on another service's invalidation that names a cache.
func (m *Mirror) ObeyLocked(inv fleet.Invalidation) {
	for _, sec := range m.sections {
		if sec.shelf != nil {
			sec.shelf.obeyLocked(inv)
		}
	}
}

// forgetLocked ends all that is saved of a section. The snapshot takes its bytes off the disk too.
func (m *Mirror) forgetLocked(sec *section) {
	if s := sec.shelf; s != nil {
		if s.isPrivate() {
			m.client.Tracker.DropPrivate(s.binding)
		}
		s.closeLocked()
		sec.shelf = nil
	}
	m.cleared[sec.Name] = struct{}{}
	m.revision++
	m.wantsSnapshot.Store(true)
}

// disownLocked also makes the next cache of that name a new one.
func (m *Mirror) disownLocked(sec *section) {
	sec.Fingerprint = rand.Text()
	m.forgetLocked(sec)
}

// forgetAliasesLocked ends what a new cache without columns may have saved under
// another name. Its invalidations would miss that, and the name may come back.
func (m *Mirror) forgetAliasesLocked(d Description) {
	for _, sec := range m.sections {
		if d.FleetName = sec.FleetName; sec.live == nil && len(d.Columns) == 0 && sec.IsLike(d) {
			m.disownLocked(sec)
		}
	}
}

// awaitsCacheLocked reports whether target is a key of a cache that has not been
// created. That may be running under another name, whose invalidations miss target.
func (m *Mirror) awaitsCacheLocked(target track.Target) bool {
	name := target.Dependency().Source.Cache
	if name == "" {
		return false
	}
	sec := m.sectionLocked(name)
	return sec == nil || sec.live == nil
}

func (m *Mirror) forgetUnclaimedLocked() {
	if time.Since(m.opened) < shelfLife {
		return
	}
	m.sections = slices.DeleteFunc(m.sections, func(sec *section) bool {
		if sec.live == nil {
			m.forgetLocked(sec)
		}
		return sec.live == nil
	})
}
