package resp_test

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// A pair sends the same requests to a listener and to Redis, and compares the replies.
type pair struct {
	t           *testing.T
	opts        engine.Options
	protocol    string
	ours, redis *wire
	stop        func()
	queued      [][]string // since MULTI
}

// newPair makes the test parallel once its server has started.
func newPair(t *testing.T, opts engine.Options, protocol string) *pair {
	t.Helper()
	server := servers.NewRedis(t, "hash-max-listpack-entries 512")
	t.Parallel()
	p := &pair{t: t, opts: opts, protocol: protocol, redis: dial(t, server.Addr())}
	p.redis.do("HELLO", protocol)
	p.start()
	return p
}

func (p *pair) start() {
	store := open(p.t, p.opts)
	addr, stop := serve(p.t, store, resp.Options{})
	p.stop = func() {
		stop()
		check(p.t, store.Close())
	}
	p.ours = dial(p.t, addr)
	p.ours.do("HELLO", p.protocol)
}

// restart reopens the store from its files, while Redis runs on.
func (p *pair) restart() {
	p.stop()
	p.start()
	p.audit()
}

func (p *pair) save() {
	if got := p.ours.do("SAVE"); got.text != "OK" {
		p.t.Fatalf("SAVE gave %v", got)
	}
}

func (p *pair) do(words ...string) reply { return p.pipeline([][]string{words})[0] }

func (p *pair) pipeline(requests [][]string) []reply {
	p.t.Helper()
	ours, theirs := p.ours.pipeline(requests), p.redis.pipeline(requests)
	for i, words := range requests {
		if words[0] == "EXEC" && len(theirs[i].items) > 0 && len(ours[i].items) == len(theirs[i].items) {
			for j, queued := range p.queued {
				p.compare(queued, ours[i].items[j], theirs[i].items[j])
			}
		} else {
			p.compare(words, ours[i], theirs[i])
		}
		if theirs[i].kind == '+' && theirs[i].text == "QUEUED" {
			p.queued = append(p.queued, words)
		} else if words[0] == "EXEC" || words[0] == "DISCARD" {
			p.queued = nil
		}
	}
	return ours
}

func (p *pair) compare(words []string, ours, theirs reply) {
	p.t.Helper()
	if !agree(words[0], ours, theirs) {
		if strings.HasSuffix(words[0], "SCAN") && len(ours.items) == 2 && len(theirs.items) == 2 {
			ours, theirs = ours.items[1], theirs.items[1]
		}
		p.t.Fatalf("%.80q\n gave %.200s\nRedis %.200s\n%s", words, ours, theirs, difference(spell(words[0], ours), spell(words[0], theirs)))
	}
}

func difference(ours, theirs []string) string {
	for len(ours) > 0 && len(theirs) > 0 && ours[0] == theirs[0] {
		ours, theirs = ours[1:], theirs[1:]
	}
	return fmt.Sprintf("they part at %.80q and %.80q", ours[:min(3, len(ours))], theirs[:min(3, len(theirs))])
}

// timeUnits has the commands whose replies move with the clock.
var timeUnits = map[string]time.Duration{"TTL": time.Second, "PTTL": time.Millisecond, "EXPIRETIME": time.Second, "PEXPIRETIME": time.Millisecond}

// agree overlooks only what Redis leaves open: the order in a table, and where a scan pauses.
func agree(name string, ours, theirs reply) bool {
	switch unit := timeUnits[name]; {
	case ours.kind != theirs.kind:
		return false
	case ours.kind == '-' && strings.HasPrefix(theirs.text, "ERR unknown "):
		return strings.HasPrefix(ours.text, "ERR unknown ") // Redis goes on to quote the arguments
	case ours.kind == ':' && unit != 0:
		a, _ := strconv.ParseInt(ours.text, 10, 64)
		b, _ := strconv.ParseInt(theirs.text, 10, 64)
		return a == b || min(a, b) > 0 && max(a-b, b-a) < int64(ttlStep/2/unit)
	case strings.HasSuffix(name, "SCAN") && len(ours.items) == 2 && len(theirs.items) == 2:
		paused := ours.items[0].text != "0" || theirs.items[0].text != "0"
		return paused || slices.Equal(spell(name, ours.items[1]), spell(name, theirs.items[1]))
	}
	return ours.text == theirs.text && slices.Equal(spell(name, ours), spell(name, theirs))
}

// unordered has the number of items that make one element of a reply without an order.
var unordered = map[string]int{
	"KEYS": 1, "SCAN": 1, "HKEYS": 1, "HVALS": 1, "HGETALL": 2, "HSCAN": 2, "ZSCAN": 2,
	"SMEMBERS": 1, "SINTER": 1, "SUNION": 1, "SDIFF": 1, "SSCAN": 1,
}

func spell(name string, r reply) (elements []string) {
	for element := range slices.Chunk(r.items, cmp.Or(unordered[name], 1)) {
		text := ""
		for i, item := range element {
			// Redis's ZSCAN spells a large score in one of two ways, by the set's encoding.
			if score, err := strconv.ParseFloat(item.text, 64); name == "ZSCAN" && i == 1 && err == nil {
				item.text = strconv.FormatFloat(score, 'g', -1, 64)
			}
			if item.items != nil {
				item.text = strings.Join(spell("", item), " ")
			}
			text += string(item.kind) + item.text + "\r\n"
		}
		elements = append(elements, text)
	}
	if unordered[name] > 0 {
		slices.Sort(elements)
	}
	return elements
}

// audit compares all that the two hold, by reading it whole and by scanning it.
func (p *pair) audit() {
	p.t.Helper()
	keys := p.do("KEYS", "*")
	p.compareScan([]string{"SCAN"})
	if size := p.ours.do("DBSIZE"); size.text != keys.text {
		p.t.Fatalf("DBSIZE is %v, and KEYS lists %s", size, keys.text)
	}
	for _, key := range keys.texts() {
		p.do("PTTL", key)
		switch kind := p.do("TYPE", key).text; {
		case strings.HasPrefix(key, "hll"): // Redis's bytes are sparse, and hold a cached count
			p.do("PFCOUNT", key)
		case kind == "string":
			p.do("GET", key)
		case kind == "list":
			p.do("LRANGE", key, "0", "-1")
		case kind == "hash":
			p.do("HGETALL", key)
			p.compareScan([]string{"HSCAN", key})
		case kind == "set":
			p.do("SMEMBERS", key)
			p.compareScan([]string{"SSCAN", key})
		default:
			p.do("ZRANGE", key, "0", "-1", "WITHSCORES")
			p.compareScan([]string{"ZSCAN", key})
		}
	}
}

func (p *pair) compareScan(words []string) {
	p.t.Helper()
	// Redis may return an element twice.
	ours, theirs := spell(words[0], p.ours.scan(words)), slices.Compact(spell(words[0], p.redis.scan(words, "COUNT", "200")))
	if !slices.Equal(ours, theirs) {
		p.t.Fatalf("%q: %s", words, difference(ours, theirs))
	}
}
