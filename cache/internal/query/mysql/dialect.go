package mysql

import (
	"context"
	"fmt"

	"github.com/freshet-cache/freshet/cache/internal/query"
	"github.com/freshet-cache/freshet/cache/internal/query/pin"
)

const (
	// maxBlocks and maxTableUses bound a statement with its views and CTEs written
	// out, which can be exponentially larger than its text.
	maxBlocks    = 512
	maxTableUses = 512
)

type dialect struct {
	tables tableCache
}

// New returns the dialect for one server.
func New() query.Dialect { return &dialect{} }

func (d *dialect) Analyse(ctx context.Context, from query.Source, identity query.Identity, text string) (query.Plan, error) {
	s, err := sessionOf(identity.Settings)
	if err != nil {
		return query.Plan{}, err
	}
	a := analysis{session: s, verdict: new(verdict), catalog: newCatalog(ctx, from, &d.tables, identity.Settings)}
	var top result
	a.statement(text, s.grammar(), environment{schema: s.database}, &top)
	if a.err != nil {
		return query.Plan{}, a.err
	}
	plan := query.Plan{Reason: a.reason, Effect: a.effect, Marks: a.catalog.marks}
	if plan.Reason != "" {
		return plan, nil
	}
	plan.Reads = pin.Reads(&pin.Select{Subqueries: top.selects})
	if a.unpinned {
		for i := range plan.Reads {
			plan.Reads[i].Pins = nil
		}
	}
	return plan, nil
}

// An analysis lowers one statement. It goes on after it has found a reason not
// to cache, since the rest may raise the effect.
type analysis struct {
	*verdict
	session session
	catalog *catalog
	err     error

	blocks, tableUses int
	// unpinned is set if the server may group joins or operators otherwise than the parser did.
	unpinned bool
}

// A verdict holds the first reason that was found, and the greatest effect.
type verdict struct {
	reason string
	effect query.Effect
}

func (v *verdict) refuse(effect query.Effect, format string, args ...any) {
	if v.reason == "" {
		v.reason = fmt.Sprintf(format, args...)
	}
	v.effect = max(v.effect, effect)
}

func (v *verdict) include(other verdict, prefix string) {
	if other.reason != "" {
		v.refuse(other.effect, "%s%s", prefix, other.reason)
	}
}

// apart returns the verdict on what lower finds, without taking it on.
func (a *analysis) apart(lower func()) verdict {
	var inner verdict
	outer := a.verdict
	a.verdict = &inner
	lower()
	a.verdict = outer
	return inner
}

// statement lowers a text of its own: the caller's, or a view's.
func (a *analysis) statement(text string, g grammar, env environment, into *result) {
	env.text = parse(text, g)
	a.include(env.text.verdict, "")
	a.unpinned = a.unpinned || env.text.hasLooseInterval
	if env.text.root != nil {
		a.query(env.text.root, env, into)
	}
}

// spend counts one more of something, and reports whether the analysis goes on.
func (a *analysis) spend(count *int, limit int, what string) bool {
	if *count++; *count > limit {
		a.refuse(query.Alters, "it has more than %d %s, with its views and CTEs written out", limit, what)
	}
	return *count <= limit && a.err == nil
}

func (a *analysis) notUnderstood() {
	a.refuse(query.Alters, "it uses a construct that is not understood")
}
