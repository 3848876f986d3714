package promstats

import (
	"maps"
	"slices"
	"strings"
	"sync"
)

const (
	maxCaches, maxCauses = 256, 64
	maxLabelBytes        = 128
	// otherLabel has the sum for the names that come after the limit.
	otherLabel = "(other)"
)

// labels bound the values of one label. A name keeps the value that it first
// got, so that no counter falls.
type labels struct {
	limit int

	mu    sync.Mutex
	given map[string]bool
}

// group returns the values of byName under their labels.
func group[Name ~string, V any](l *labels, byName map[Name]V) map[string][]V {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.given == nil {
		l.given = make(map[string]bool)
	}
	groups := make(map[string][]V)
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		label := strings.ToValidUTF8(string(name[:min(len(name), maxLabelBytes)]), "?")
		if len(l.given) < l.limit {
			l.given[label] = true
		} else if !l.given[label] {
			label = otherLabel
		}
		groups[label] = append(groups[label], byName[name])
	}
	return groups
}
