package command

import (
	"math"
	"strconv"
	"strings"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp/internal/glob"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
	"github.com/freshet-cache/freshet/internal/annex"
)

const (
	errCursor protocol.Error = "ERR invalid cursor"

	// The cursor of SCAN holds the number of a table (0 for the Keyspace, then one
	// for each cache) above the high half of that table's own cursor. The low half
	// is zero in any table with fewer than 2^32 segments. So the whole also fits a
	// float64, in which some clients keep it.
	placeBits = 32
)

var scanCommands = []command{
	{name: "scan", arity: -2, handle: scan},
	{name: "keys", arity: 2, handle: keys},
	{name: "hscan", arity: -3, keys: oneKey, traits: copies, handle: scanOf(engine.TypeHash, engine.Keyspace.HScan, spellField)},
	{name: "sscan", arity: -3, keys: oneKey, traits: copies, handle: scanOf(engine.TypeSet, engine.Keyspace.SScan, spellMember)},
	{name: "zscan", arity: -3, keys: oneKey, traits: copies, handle: scanOf(engine.TypeSortedSet, engine.Keyspace.ZScan, spellScored)},
}

// A search holds the options of a scan, and counts what it has put in the reply.
type search struct {
	pattern string
	effort  int // the elements still to look at
	typed   bool
	only    engine.Type
	replied int
}

func parseSearch(options []string, takesType bool) (q search, err error) {
	q = search{pattern: "*", effort: 10}
	for ; len(options) > 1 && err == nil; options = options[2:] {
		switch option, value := strings.ToUpper(options[0]), options[1]; {
		case option == "MATCH":
			q.pattern, err = value, checkPattern(value)
		case option == "COUNT":
			if q.effort, err = parseIndex(value); err == nil && q.effort < 1 {
				err = errSyntax
			}
		case option == "TYPE" && takesType:
			q.typed, q.only = true, engine.Type(strings.ToLower(value))
		default:
			err = errSyntax
		}
	}
	if err == nil && len(options) > 0 {
		err = errSyntax
	}
	return q, err
}

// walk calls step, which replies with elements, until the search has spent its
// effort. Then it puts the cursor, if wanted, and their number before them.
func (s *Session) walk(q *search, cursor uint64, withCursor bool, step func(cursor uint64) (next uint64, err error)) (err error) {
	start := s.out.Len()
	for more := true; more; more = cursor != 0 && q.effort > 0 && s.out.Err() == nil {
		if cursor, err = step(cursor); err != nil {
			return err
		}
		if err := s.service.ctx.Err(); err != nil {
			return err
		}
	}
	end := s.out.Len()
	if withCursor {
		s.out.Array(2)
		s.out.String(strconv.FormatUint(cursor, 10))
	}
	s.out.Array(q.replied)
	s.out.Hoist(end, start)
	return nil
}

func scan(s *Session, args []string) error {
	cursor, err := strconv.ParseUint(args[0], 10, 64)
	if err != nil {
		return errCursor
	}
	q, err := parseSearch(args[1:], true)
	if err != nil {
		return err
	}
	return s.walk(&q, cursor, true, func(cursor uint64) (uint64, error) { return s.listSome(&q, cursor) })
}

func keys(s *Session, args []string) error {
	if err := checkPattern(args[0]); err != nil {
		return err
	}
	q := search{pattern: args[0], effort: math.MaxInt}
	return s.walk(&q, 0, false, func(cursor uint64) (uint64, error) { return s.listSome(&q, cursor) })
}

// listSome replies with the keys of one segment. It skips a table in which none can match.
func (s *Session) listSome(q *search, cursor uint64) (next uint64, err error) {
	caches := annex.RowsOf(s.service.store)
	table, place := cursor>>placeBits, cursor<<placeBits
	var found []string
	switch {
	case table > uint64(len(caches)):
		return 0, nil
	case table == 0 && !isRow(q.pattern):
		found, next, err = s.keys.Scan(place)
	case table > 0 && (!q.typed || q.only == engine.TypeString) && glob.CanBegin(q.pattern, caches[table-1].Prefix()):
		found, next = caches[table-1].Scan(place)
	}
	q.effort -= len(found)
	for _, key := range found {
		if glob.Match(q.pattern, key) && (!q.typed || table > 0 || s.isOfType(key, q.only)) {
			s.out.String(key)
			q.replied++
		}
	}
	switch {
	case next != 0:
		return table<<placeBits | next>>placeBits, err
	case table < uint64(len(caches)):
		return (table + 1) << placeBits, err
	}
	return 0, err
}

func (s *Session) isOfType(key string, want engine.Type) bool {
	info, err := s.keys.Inspect(key)
	return err == nil && info.Type == want && want != engine.TypeNone
}

// scanOf returns the handler that scans one type of collection. The first of the
// words that spell gives an element is what MATCH applies to.
func scanOf[T any](of engine.Type, page func(engine.Keyspace, string, uint64) ([]T, uint64, error), spell func(T) []string) handler {
	return func(s *Session, args []string) error {
		cursor, err := strconv.ParseUint(args[1], 10, 64)
		if err != nil {
			return errCursor
		}
		q, err := parseSearch(args[2:], false)
		if err != nil {
			return s.keyFirst(args[0], of, err, func() error {
				return s.walk(&q, 0, true, func(uint64) (uint64, error) { return 0, nil })
			})
		}
		return s.walk(&q, cursor, true, func(cursor uint64) (uint64, error) {
			elements, next, err := page(s.keys, args[0], cursor)
			q.effort -= len(elements)
			for _, element := range elements {
				if words := spell(element); glob.Match(q.pattern, words[0]) {
					s.out.Strings(words...)
					q.replied += len(words)
				}
			}
			return next, err
		})
	}
}
