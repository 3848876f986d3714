package soak

import (
	"math/rand/v2"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
)

// Each write takes an item to its next version, and the version alone decides
// what the item's row is. So any answer can be held against the writes. The items
// of one group move between that group's two shelves, which are read as lists.
const groupSize, shelvesPerGroup = 4, 2

// absent stands for the version of an item that a read did not find, and for the
// shelf of an item that has no row. A read by key looks on anyShelf.
const absent, anyShelf = -1, -2

// A row is one of the table items.
type row struct{ ID, Shelf, Version int64 }

// shelfOf leads an item round: inserted, updated, moved, updated, deleted.
func shelfOf(item, version int64) int64 {
	const phases = 5
	lap, phase := (item+version)/phases, (item+version)%phases
	if phase == 0 {
		return absent
	}
	return item/groupSize*shelvesPerGroup + (lap+(phase-1)/2)%shelvesPerGroup
}

func itemsOf(group int64) []int64 {
	items := make([]int64, groupSize)
	for i := range items {
		items[i] = group*groupSize + int64(i)
	}
	return items
}

// A sighting is what one read says of one item.
type sighting struct {
	Item, Shelf, Version int64
	// Applied is the item's last version that the service's feed had applied before the read.
	Applied int64
}

// fits reports whether the sighting is true of that version.
func (s sighting) fits(version int64) bool {
	shelf := shelfOf(s.Item, version)
	if shelf == absent || s.Shelf != anyShelf && s.Shelf != shelf {
		return s.Version == absent
	}
	return s.Version == version
}

// A terrain says which groups are written and read. A hot spot wanders over them,
// by the clock that all processes share. The next write to a row would hide a
// stuck value, so most reads go where the spot has just been.
type terrain struct {
	// Spot is how many of the Groups are hot at a time.
	Groups, Spot int64
	// Step is the time in which the spot moves by one group.
	Step time.Duration
}

// Reads go so many groups beyond the spot.
const readAhead, readBehind = 4, 20

func (t terrain) items() int64 { return t.Groups * groupSize }

func (t terrain) behindSpot(groups int64) int64 {
	return ((int64(fleetrig.Now()/t.Step)-groups)%t.Groups + t.Groups) % t.Groups
}

func (t terrain) hot(random *rand.Rand) int64 { return t.behindSpot(random.Int64N(t.Spot)) }

func (t terrain) toWrite(random *rand.Rand) int64 {
	if random.IntN(20) == 0 {
		return random.Int64N(t.Groups)
	}
	return t.hot(random)
}

func (t terrain) toRead(random *rand.Rand) int64 {
	switch n := random.IntN(10); {
	case n == 0:
		return random.Int64N(t.Groups)
	case n < 3:
		return t.hot(random)
	default:
		return t.behindSpot(random.Int64N(readAhead+t.Spot+readBehind) - readAhead)
	}
}
