package storebench

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/freshet-cache/freshet/engine"
)

// A kind is a type of value, with a way to make up its elements.
type kind struct {
	name string
	// element returns the words that command takes for the element i of the key k.
	element func(k, i int) []string
	command string
	// variadic says that command takes the words of several elements.
	variadic bool
	// write is command in the Go API.
	write func(s *engine.Store, key string, words []string) error
	// lookup is the command that finds an element, if that may be in a hash table.
	lookup string
}

var (
	counters = stringKind("String, integer below 10,000", 0, func(k int) string { return strconv.Itoa(k % 10_000) })
	integers = stringKind("String, integer", 0, number)
	texts    = stringKind("String, 16 bytes", 0, text)
	pages    = stringKind("String, 1 KB", 0, page)

	expiringIntegers = stringKind("String, integer, TTL", time.Hour, number)
	expiringTexts    = stringKind("String, 16 bytes, TTL", time.Hour, text)
	expiringPages    = stringKind("String, 1 KB, TTL", time.Hour, page)

	hashes = kind{
		name: "Hash", command: "HSET", variadic: true, lookup: "HEXISTS",
		element: func(k, i int) []string { return []string{member(i), text(k + i)} },
		write: func(s *engine.Store, key string, words []string) error {
			var fields []engine.Field
			for pair := range slices.Chunk(words, 2) {
				fields = append(fields, engine.Field{Name: pair[0], Value: pair[1]})
			}
			return errorOf(s.HMSet(key, fields...))
		},
	}
	sortedSets = kind{
		name: "Sorted set", command: "ZADD", variadic: true, lookup: "ZSCORE",
		element: func(k, i int) []string { return []string{strconv.Itoa(score(k + i)), member(i)} },
		write: func(s *engine.Store, key string, words []string) error {
			var members []engine.Scored
			for pair := range slices.Chunk(words, 2) {
				score, err := strconv.ParseFloat(pair[0], 64)
				if err != nil {
					return err
				}
				members = append(members, engine.Scored{Member: pair[1], Score: score})
			}
			return errorOf(s.ZAdd(key, members...))
		},
	}
	lists        = wordKind("List", "RPUSH", "", text, (*engine.Store).RPush)
	integerLists = wordKind("List of integers", "RPUSH", "", number, (*engine.Store).RPush)
	sets         = wordKind("Set", "SADD", "SISMEMBER", member, (*engine.Store).SAdd)
	integerSets  = wordKind("Set of integers", "SADD", "SISMEMBER", number, (*engine.Store).SAdd)
	hyperLogLogs = wordKind("HyperLogLog", "PFADD", "", member, (*engine.Store).PFAdd)

	bitmaps = bitmapKind("Bitmap, grown bit by bit", func(i int) int { return i })
)

func (k kind) isString() bool { return k.command == "SET" }

func stringKind(name string, ttl time.Duration, value func(k int) string) kind {
	var expiry []string
	if ttl > 0 {
		expiry = []string{"EX", strconv.Itoa(int(ttl.Seconds()))}
	}
	return kind{
		name: name, command: "SET",
		element: func(k, _ int) []string { return append([]string{value(k)}, expiry...) },
		write:   func(s *engine.Store, key string, words []string) error { return s.Set(key, words[0], ttl) },
	}
}

// wordKind is for the collections whose elements are one word each.
func wordKind[R any](name, command, lookup string, word func(int) string, add func(*engine.Store, string, ...string) (R, error)) kind {
	return kind{
		name: name, command: command, variadic: true, lookup: lookup,
		element: func(k, i int) []string { return []string{word(k + i)} },
		write:   func(s *engine.Store, key string, words []string) error { return errorOf(add(s, key, words...)) },
	}
}

// bitmapKind has a byte for each element, and sets one bit in it.
func bitmapKind(name string, place func(i int) int) kind {
	return kind{
		name: name, command: "SETBIT",
		element: func(_, i int) []string { return []string{strconv.Itoa(8 * place(i)), "1"} },
		write: func(s *engine.Store, key string, words []string) error {
			offset, err := strconv.ParseInt(words[0], 10, 64)
			if err != nil {
				return err
			}
			return errorOf(s.SetBit(key, offset, true))
		},
	}
}

// number has seven digits, so that names are of one length at every size.
func number(i int) string { return strconv.Itoa(1_000_000 + i) }

func keyName(k int) string { return "key:" + number(k) }
func member(i int) string  { return "user:" + number(i) }
func text(i int) string    { return "value of " + number(i) }
func page(i int) string    { return strings.Repeat(number(i)+" ", 125) }

// score scatters the members, as a ranking's arrive in no order.
func score(i int) int { return i * 7919 % 1_000_003 }
