package wire

import (
	"database/sql/driver"
	"flag"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/canon"
	"github.com/freshet-cache/freshet/internal/fleet"
)

func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}

// coded is an identifier that a driver sends as bytes.
type coded [4]byte

func (c coded) Value() (driver.Value, error) { return c[:], nil }

var (
	names = rapid.OneOf(rapid.StringN(1, 12, -1), rapid.SampledFrom([]string{"id", `a"b\c`, "\x00\n", "hex"}))
	raw   = rapid.SliceOfN(rapid.Byte(), 0, 24)
	texts = rapid.OneOf(rapid.String(), rapid.Map(raw, func(b []byte) string { return string(b) }))

	rows = rapid.SliceOfN(rapid.Custom(func(t *rapid.T) binlog.Field {
		column := names.Draw(t, "column")
		if rapid.Bool().Draw(t, "null") {
			return binlog.Field{Column: column, Null: true}
		}
		return binlog.Field{Column: column, Text: texts.Draw(t, "text")}
	}), 0, 12)

	changes = rapid.Custom(func(t *rapid.T) binlog.Change {
		c := binlog.Change{Op: binlog.Op(rapid.IntRange(0, len(opNames)-1).Draw(t, "op")), Cause: rapid.SampledFrom(causes).Draw(t, "cause")}
		if c.Op != binlog.OpAll {
			c.Table = binlog.TableName{Schema: rapid.String().Draw(t, "schema"), Name: names.Draw(t, "table")}
		}
		if c.Op == binlog.OpUpdate || c.Op == binlog.OpDelete {
			c.Old = rows.Draw(t, "old")
		}
		if c.Op == binlog.OpUpdate || c.Op == binlog.OpInsert {
			c.New = rows.Draw(t, "new")
		}
		return c
	})

	times = rapid.Custom(func(t *rapid.T) time.Time {
		const year100, year9000 = -59e9, 221e9
		instant := time.Unix(rapid.Int64Range(year100, year9000).Draw(t, "seconds"), rapid.Int64Range(0, 999_999_999).Draw(t, "nanoseconds"))
		return instant.In(time.FixedZone("", 60*rapid.IntRange(-14*60, 14*60).Draw(t, "offset")))
	})

	// args has every class.
	args = rapid.OneOf(
		argsOf(rapid.Int64()), argsOf(rapid.Uint64()), argsOf(rapid.Float64()), argsOf(rapid.Bool()), argsOf(texts), argsOf(raw),
		argsOf(rapid.Make[[16]byte]()), argsOf(rapid.Make[coded]()), argsOf(times), argsOf(rapid.Just[*int](nil)), rapid.Just(canon.Arg{}),
	)

	invalidations = rapid.Custom(func(t *rapid.T) (inv fleet.Invalidation) {
		switch rapid.IntRange(0, 3).Draw(t, "sort") {
		case 0:
		case 1:
			inv.Cache, inv.Key = names.Draw(t, "cache"), rapid.SliceOfN(texts, 0, 4).Draw(t, "key")
		default:
			inv.Table, inv.Columns = names.Draw(t, "table"), rapid.SliceOfN(names, 0, 4).Draw(t, "columns")
			inv.Args = rapid.SliceOfN(args, len(inv.Columns), len(inv.Columns)).Draw(t, "args")
		}
		return inv
	})
)

func argsOf[T any](values *rapid.Generator[T]) *rapid.Generator[canon.Arg] {
	return rapid.Map(values, func(value T) canon.Arg { return canon.ArgOf(value) })
}

func sameChange(a, b binlog.Change) bool {
	return a.Op == b.Op && a.Table == b.Table && a.Cause == b.Cause && slices.Equal(a.Old, b.Old) && slices.Equal(a.New, b.New)
}

func sameInvalidation(a, b fleet.Invalidation) bool {
	return a.Table == b.Table && a.Cache == b.Cache && slices.Equal(a.Columns, b.Columns) && slices.Equal(a.Key, b.Key) &&
		slices.EqualFunc(a.Args, b.Args, sameArg)
}

// sameArg compares what decides which entries are dropped, and does not trust Spell.
func sameArg(a, b canon.Arg) bool {
	type form struct {
		text  string
		known bool
	}
	of := func(text string, known bool) form { return form{text, known} }
	return a.IsNull() == b.IsNull() && of(a.Plain()) == of(b.Plain()) && !slices.ContainsFunc([]binlog.Kind{
		binlog.KindNumber, binlog.KindText, binlog.KindFoldedText, binlog.KindBytes, binlog.KindUUID,
		binlog.KindDate, binlog.KindInstant, binlog.KindLocalTime, binlog.KindDynamic,
	}, func(kind binlog.Kind) bool { return of(a.Form(kind)) != of(b.Form(kind)) })
}
