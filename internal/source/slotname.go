package source

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"regexp"
	"strings"

	"github.com/freshet-cache/freshet/internal/bus"
)

var notInSlotName = regexp.MustCompile(`[^a-z0-9_]`)

// DefaultSlot gives a PostgreSQL source that has no slot the one of the sidecars with this name.
func (s *Source) DefaultSlot(name bus.Name) {
	if s.product == productPostgres && s.Slot == "" {
		s.Slot = slotName(string(cmp.Or(name, bus.DefaultName)), s.Database())
	}
}

// slotName includes the database because all of a server's slots share one set
// of names. A digest keeps apart what would otherwise be spelled alike.
func slotName(name, database string) string {
	const longest, digestBytes = 63, 4
	exact := "freshet_" + name + "_" + database
	safe := notInSlotName.ReplaceAllString(strings.ToLower(exact), "_")
	if safe == exact && len(safe) <= longest && !strings.Contains(name, "_") {
		return safe
	}
	sum := sha256.Sum256([]byte(name + " " + database))
	return fmt.Sprintf("%.*s_%x", longest-1-2*digestBytes, safe, sum[:digestBytes])
}
