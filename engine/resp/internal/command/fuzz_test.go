package command

import (
	"log/slog"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp/internal/budget"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

// skipReply returns what follows the first reply in text.
func skipReply(t *testing.T, text string) string {
	line, rest, whole := strings.Cut(text, "\r\n")
	if !whole || line == "" || !strings.ContainsAny(line[:1], "+-:,_$=*~%") {
		t.Fatalf("no reply begins %.100q", text)
	}
	n, _ := strconv.Atoi(line[1:])
	switch line[0] {
	case '$', '=':
		if n >= 0 {
			if rest, whole = strings.CutPrefix(rest[min(n, len(rest)):], "\r\n"); !whole {
				t.Fatalf("%.100q has another length than it announces", text)
			}
		}
	case '%':
		n *= 2
		fallthrough
	case '*', '~':
		for range n {
			rest = skipReply(t, rest)
		}
	}
	return rest
}

// FuzzSession runs a script, of one request a line, on a key of each type.
func FuzzSession(f *testing.F) {
	for _, name := range slices.Sorted(maps.Keys(commands)) {
		var script strings.Builder
		for _, key := range []string{"string", "hash", "list", "set", "zset", "hll", "none", "freshet:a", "1"} {
			for _, rest := range []string{"", " 1", " 0 -1", " 1 9223372036854775807 a", " -9223372036854775808 1", " zset - + BYLEX"} {
				script.WriteString(strings.ReplaceAll(name, "|", " ") + " " + key + rest + "\n")
			}
		}
		f.Add(script.String(), false)
	}
	f.Add("hello 3\nmulti\ninfo\nget freshet:a\nlpop list 2\ndel set freshet:a\ncommand\nexec\nincr 1\nincr 1\nquit\nping", true)
	f.Fuzz(func(t *testing.T, script string, durable bool) {
		opts := engine.Options{MaxBytes: 1 << 20, Fsync: engine.FsyncNo}
		if durable {
			opts.Dir = t.TempDir()
		}
		store, err := engine.Open(opts)
		if err != nil {
			t.Fatal(err)
		}
		defer store.Close()
		var log, sent strings.Builder
		shared := budget.New(1 << 20)
		service := NewService(t.Context(), store, Config{
			Limits: protocol.Limits{Bytes: 1 << 16, Arguments: 1 << 10}, Budget: shared,
			SlowThreshold: time.Nanosecond, Logger: slog.New(slog.NewTextHandler(&log, nil)),
		})
		out := protocol.NewReplies(1<<16, shared)
		flush := func() bool {
			sent.Write(out.Bytes())
			out.Reset()
			return true
		}
		s, requests := service.NewSession(nil, out, flush), 0
		const setup = "set string 1\nhset hash 1 1\nrpush list 1 2\nsadd set 1 2\nzadd zset 1 a 2 b\npfadd hll a\n"
		for line := range strings.SplitSeq(setup+script, "\n") {
			if words := strings.Split(line, " "); !s.Over() && !isFromBrowser(words[0]) {
				s.Do(words)
				requests++
			}
		}
		s.End(nil)
		s.Close()
		flush()
		if service.Wait(); log.Len() > 0 || shared.Used() != 0 {
			t.Fatalf("%d bytes are held, and the log has %q", shared.Used(), &log)
		}
		rest := sent.String()
		for range requests {
			rest = skipReply(t, rest)
		}
		if rest != "" {
			t.Fatalf("%.100q answers no request", rest)
		}
	})
}
