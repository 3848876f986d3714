package bus

import (
	"cmp"
	"errors"
	"regexp"
)

// DefaultName is the name of a database for which none was chosen.
const DefaultName Name = "default"

// A Name tells the databases that share one NATS apart. It is safe in a subject.
type Name string

// Capitals are left out because streams are folders, on disks that may ignore case.
var validName = regexp.MustCompile(`^[a-z0-9_-]{1,32}$`)

// ParseName checks a name. The empty one is DefaultName.
func ParseName(text string) (Name, error) {
	if name := cmp.Or(text, string(DefaultName)); validName.MatchString(name) {
		return Name(name), nil
	}
	return "", errors.New("a name has up to 32 lower-case letters, digits, hyphens and underscores")
}

// Subject returns the database's subject with the given ending.
func (n Name) Subject(ending string) string { return "freshet." + string(n) + "." + ending }

// Changes returns the subject of the sidecar's messages.
func (n Name) Changes() string { return n.Subject("changes") }

// Invalidations returns the subject of the services' messages.
func (n Name) Invalidations() string { return n.Subject("invalidations") }

// Barrier returns the subject on which the leading sidecar answers barriers.
func (n Name) Barrier() string { return n.Subject("barrier") }

// Stream returns the name of the database's stream of the given sort, such as LOG.
func (n Name) Stream(sort string) string { return "FRESHET_" + sort + "_" + string(n) }

// Log returns the name of the stream that holds Changes and Invalidations.
func (n Name) Log() string { return n.Stream("LOG") }

// Bucket returns the name of the key-value bucket of leases and catalogs.
func (n Name) Bucket() string { return "freshet_" + string(n) }
