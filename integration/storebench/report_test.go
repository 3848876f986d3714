package storebench

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dustin/go-humanize"
)

const rounds = 3

// A table collects lines, so that those of the sub-benchmarks do not come between them.
type table struct {
	title, columns string
	lines          []string
}

func (t *table) addf(format string, cells ...any) {
	t.lines = append(t.lines, fmt.Sprintf("| "+format+" |\n", cells...))
}

func (t *table) print() {
	if len(t.lines) > 0 {
		rule := strings.Repeat("---|", strings.Count(t.columns, "|")+1)
		fmt.Printf("\n### %s\n\n| %s |\n|%s\n%s\n", t.title, t.columns, rule, strings.Join(t.lines, ""))
	}
}

// takeTurns calls each function once in every round, lets each go first in turn,
// and returns the results of each.
func takeTurns[T any](turns ...func() T) [][]T {
	results := make([][]T, len(turns))
	for round := range rounds {
		for i := range turns {
			next := (round + i) % len(turns)
			results[next] = append(results[next], turns[next]())
		}
	}
	return results
}

func median[T cmp.Ordered](values []T) T { return slices.Sorted(slices.Values(values))[len(values)/2] }

func medianOf[R any, T cmp.Ordered](results []R, figure func(R) T) T {
	values := make([]T, len(results))
	for i, r := range results {
		values[i] = figure(r)
	}
	return median(values)
}

func commas(n int) string { return humanize.Comma(int64(n)) }

func must(b *testing.B, err error) {
	if err != nil {
		b.Helper()
		b.Fatal(err)
	}
}

// errorOf and errorOfLookup drop the results of a call that is made for its cost.
func errorOf[T any](_ T, err error) error { return err }

func errorOfLookup[T any](_ T, found bool, err error) error {
	if err == nil && !found {
		return errors.New("an element that was written is not there")
	}
	return err
}
