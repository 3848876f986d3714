package query_test

import (
	"testing"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

func TestEffectIsJudgedByTheFirstWordAndErrsUpwards(t *testing.T) {
	for text, want := range map[string][2]query.Effect{ // before an analysis, and without one
		"SELECT 1":                              {query.Queries, query.Writes},
		"-- name: Get :one\r\n (select*from t)": {query.Queries, query.Writes},
		"/* a */ WITH x AS (SELECT 1) TABLE x;": {query.Queries, query.Writes},
		"SELECT 1; DROP VIEW v":                 {query.Queries, query.Alters},
		"select SET_CONFIG('role', 'x', false)": {query.Queries, query.Alters},
		"UPDATE t SET n = 1;\n":                 {query.Writes, query.Writes},
		"set local role x":                      {query.Writes, query.Writes},
		"SHOW search_path":                      {query.Reads, query.Reads},
		"SHOW x; DELETE FROM t":                 {query.Alters, query.Alters},
		"SET role x":                            {query.Alters, query.Alters},
		"SET local_setting = 1":                 {query.Alters, query.Alters},
		"show_users":                            {query.Alters, query.Alters},
		"/*! DELETE FROM t WHERE a IN */ SHOW":  {query.Alters, query.Alters},
		"/* /* */ SHOW */ DELETE FROM t":        {query.Alters, query.Alters},
		"--\rDELETE FROM t --\nSHOW x":          {query.Alters, query.Alters},
		"/* unfinished":                         {query.Alters, query.Alters},
		"":                                      {query.Alters, query.Alters},
	} {
		if got := [2]query.Effect{query.EffectOf(text), query.BlindEffectOf(text)}; got != want {
			t.Errorf("%q has the effects %v, not %v", text, got, want)
		}
	}
}
