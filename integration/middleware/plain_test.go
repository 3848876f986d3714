package middleware

import (
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// A plainRun takes the lines of testdata through every middleware of a site.
type plainRun struct {
	*judge
	speller speller
	lines   []*line
	handles []pair[handle] // one for each subject
}

func differ(t *testing.T, s *site, words vocabulary, files ...string) {
	r := &plainRun{judge: newJudge(t, s), lines: readLines(t, files...)}
	r.speller = speller{r.random, words, s.Kind() == servers.Postgres}
	r.add("sqlcache", layer(s.openSQL(t), func(db *sql.DB) handle { return sqlHandle{db} }))
	if s.Kind() == servers.Postgres {
		r.add("pgxcache", layer(s.openPgx(t), func(pool pgxPool) handle { return pgxHandle{pool} }))
	}
	r.compare("the start", nil)
	for range *passes {
		for _, l := range r.ofKind("aside") {
			r.compareAside(r.write(l))
		}
		writes := r.ofKind("write", "drain")
		for _, i := range r.random.Perm(len(writes)) {
			r.compare(r.write(writes[i]))
			if writes[i].kind == "drain" {
				r.compare(r.write(r.ofKind("refill")...))
			}
		}
	}
	t.Logf("%d queries", len(r.ofKind(string(pinned), string(cached), string(passed))))
	r.expectChanges()
}

func (r *plainRun) ofKind(kinds ...string) []*line {
	return slices.DeleteFunc(slices.Clone(r.lines), func(l *line) bool { return !slices.Contains(kinds, l.kind) })
}

// add makes a subject. A pinned query is asked twice, so that entries of one statement stand side by side.
func (r *plainRun) add(name string, h pair[handle]) {
	s, ctx := &subject{name: name, spy: h.spy}, r.t.Context()
	for _, l := range append(r.ofKind(string(pinned), string(cached), string(passed)), r.ofKind(string(pinned))...) {
		query := r.speller.spell(l)[0]
		p := &probe{
			name: query.String(), fate: fate(l.kind),
			bare:    func() (string, error) { return answer(ctx, h.bare, query) },
			wrapped: func() (string, error) { return answer(ctx, h.wrapped, query) },
			sends:   func(text string) bool { return text == query.text },
		}
		if explanation, err := h.wrapped.explain(ctx, query.text); err != nil || explanation.Cached == (p.fate == passed) {
			r.failf(s, p, "is %s, but Explain gave %+v, %v", p.fate, explanation, err)
		}
		s.probes = append(s.probes, p)
	}
	r.subjects, r.handles = append(r.subjects, s), append(r.handles, h)
}

// write runs lines through a wrapped handle or behind their backs, in a transaction or not.
func (r *plainRun) write(lines ...*line) (description string, writer *subject) {
	i := r.random.IntN(len(r.handles))
	h, through := r.handles[i].bare, "the bare driver"
	if r.random.IntN(2) == 0 {
		h, writer, through = r.handles[i].wrapped, r.subjects[i], r.subjects[i].name
	}
	for _, l := range lines {
		statements := r.speller.spell(l)
		description += fmt.Sprint(statements)
		var err error
		if r.random.IntN(3) == 0 {
			err = h.transact(r.t.Context(), statements)
		} else {
			err = execAll(r.t.Context(), h, statements)
		}
		// Random values must break a constraint now and then.
		if err != nil && (l.kind == "aside" || !strings.HasPrefix(sqlState(err), "23")) {
			r.t.Errorf("%v through %s: %v", statements, through, err)
		}
	}
	return description + " through " + through, writer
}
