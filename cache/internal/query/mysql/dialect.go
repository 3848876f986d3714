package mysql

import (
	"context"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

type dialect struct{}

// New returns the dialect for one server.
func New() query.Dialect { return &dialect{} }

func (*dialect) Analyse(_ context.Context, _ query.Source, _ query.Identity, text string) (query.Plan, error) {
	return query.Plan{Reason: "it is not understood", Effect: query.BlindEffectOf(text)}, nil
}

func (*dialect) Marks(context.Context, query.Conn, []string) (map[string]string, error) {
	return nil, nil
}
