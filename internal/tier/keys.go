package tier

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/redis/rueidis"

	"github.com/freshet-cache/freshet/internal/redisconn"
	"github.com/freshet-cache/freshet/internal/shared"
)

const (
	// DefaultPrefix starts every key unless another is chosen.
	DefaultPrefix = "freshet"
	// format is part of every key, so that two formats can share a Redis.
	format = "1"
	// A Cluster's keys are spread over so many hash tags. Each has a mark for the sidecar to move.
	clusterPartitions = 128
	// A longer key is stored under its hash.
	maxKeyText = 128
)

// Braces would take the place of the hash tag.
var validPrefix = regexp.MustCompile(`^[A-Za-z0-9_.:/-]{1,64}$`)

// CheckPrefix returns an error unless prefix can start the tier's keys.
func CheckPrefix(prefix string) error {
	if !validPrefix.MatchString(prefix) {
		return errors.New("a prefix has up to 64 letters, digits and characters of _.:/-")
	}
	return nil
}

// A layout names the keys of one stream in one Redis. A stream that is made
// anew has other keys, and the old ones expire.
type layout struct {
	root  string
	tags  []string // root and hash tag of each partition
	marks []string
}

func newLayout(prefix, stream string, client rueidis.Client) *layout {
	l := &layout{root: prefix + ":" + format + ":" + stream + ":"}
	if !redisconn.IsCluster(client) {
		l.add("all")
		return l
	}
	for p := range clusterPartitions {
		l.add(strconv.Itoa(p))
	}
	return l
}

func (l *layout) add(hashTag string) {
	tag := l.root + "{" + hashTag + "}:"
	l.tags, l.marks = append(l.tags, tag), append(l.marks, tag+"mark")
}

// partition goes by a value and not by its column. So a list of orders under
// the key 7 is in one slot with the token of orders.user_id = 7.
func (l *layout) partition(mark uint32) uint32 { return mark % uint32(len(l.tags)) }

func (l *layout) summary() string { return l.root + "summary" }

func (l *layout) mark(partition uint32) string { return l.marks[partition] }

func (l *layout) tokens(partition uint32) string { return l.tags[partition] + "t:" }

func (l *layout) token(t token) string {
	return l.tags[l.partition(t.mark())] + "t:" + string(t.appendText(make([]byte, 0, tokenDigits)))
}

func (l *layout) entry(t *shared.Trace) string { return l.tags[t.Partition] + "e:" + t.Name }

func (l *layout) lock(t *shared.Trace) string { return l.tags[t.Partition] + "l:" + t.Name }

// trace finds the place of a key of the space with the given identity.
func (l *layout) trace(stream, space string, lookup *shared.Lookup) shared.Trace {
	return shared.Trace{Stream: stream, Name: space + keyText(lookup.Key), Partition: l.partition(markOf(lookup))}
}

// markOf returns the mark that stands for a key as a whole.
func markOf(lookup *shared.Lookup) uint32 {
	if len(lookup.Own.Columns) == 1 {
		return lookup.Own.Marks[0]
	}
	return shared.Hash(lookup.Key...)
}

// keyText differs for any two keys of one type.
func keyText(parts []string) string {
	text := strings.Join(parts, "")
	if len(parts) > 1 {
		lengths := make([]string, len(parts))
		for i, part := range parts {
			lengths[i] = strconv.Itoa(len(part))
		}
		text += ":" + strings.Join(lengths, ":")
	}
	if len(text) > maxKeyText {
		sum := sha256.Sum256([]byte(text))
		return "#" + hex.EncodeToString(sum[:])
	}
	return ":" + text
}

// A group is some tokens of one partition.
type group struct {
	partition uint32
	tokens    []token
}

// group sorts tokens, and returns them by partition without repeats.
func (l *layout) group(tokens []token) (groups []group) {
	partition := func(t token) uint32 { return l.partition(t.mark()) }
	slices.SortFunc(tokens, func(a, b token) int { return cmp.Or(cmp.Compare(partition(a), partition(b)), cmp.Compare(a, b)) })
	for _, t := range slices.Compact(tokens) {
		if len(groups) == 0 || groups[len(groups)-1].partition != partition(t) {
			groups = append(groups, group{partition: partition(t)})
		}
		last := &groups[len(groups)-1]
		last.tokens = append(last.tokens, t)
	}
	return groups
}

// callOn returns a call whose keys are a group's mark and its tokens.
func (l *layout) callOn(g group, s *script, args ...string) call {
	c := call{partition: g.partition, script: s, keys: []string{l.mark(g.partition)}, args: args}
	for _, t := range g.tokens {
		c.keys = append(c.keys, l.token(t))
	}
	return c
}
