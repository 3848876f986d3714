package render

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/freshet-cache/freshet/binlog"
)

var anyText = rapid.OneOf(rapid.String(), rapid.Map(rapid.SliceOf(rapid.Byte()), func(b []byte) string { return string(b) }))

func insertOf(name, value string) binlog.Change {
	return binlog.Change{Op: binlog.OpInsert, Table: binlog.TableName{Schema: name, Name: name}, New: binlog.Row{{Column: name, Text: value}}}
}

func TestOnlyPrintableTextIsWritten(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := anyText.Draw(t, "text")
		var report, log strings.Builder
		if _, err := Findings(&report, []binlog.Finding{{Severity: binlog.SeverityError, Text: text, Fix: text + "run: " + text}}); err != nil {
			t.Fatal(err)
		}
		Log{}.Logger(&log).Info(text, "error", errors.New(text))
		for _, out := range []string{
			string(Text(nil, insertOf(text, text))), string(JSON(nil, insertOf(text, text))), strings.TrimSuffix(log.String(), "\n"),
			strings.Replace(report.String(), "\n", "", 5), strings.ReplaceAll(Error(errors.New(text)), "\n", ""),
		} {
			if !utf8.ValidString(out) || strings.ContainsFunc(out, func(r rune) bool { return !strconv.IsPrint(r) }) {
				t.Fatalf("wrote %q", out)
			}
		}
	})
}

func TestJSONLosesNoByteOfAValue(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		value := anyText.Draw(t, "value")
		var text struct{ New struct{ C string } }
		var raw struct {
			New struct{ C struct{ Hex string } }
		}
		line := JSON(nil, insertOf("c", value))
		if utf8.ValidString(value) {
			if err := json.Unmarshal(line, &text); err != nil || text.New.C != value {
				t.Fatalf("%s: %v", line, err)
			}
		} else if err := json.Unmarshal(line, &raw); err != nil || raw.New.C.Hex != hex.EncodeToString([]byte(value)) {
			t.Fatalf("%s: %v", line, err)
		}
	})
}

func TestUpdateThatLacksItsOldRowSaysWhy(t *testing.T) {
	change := insertOf("t", "1")
	change.Op, change.Cause = binlog.OpUpdate, binlog.CauseMissingValue
	if got := string(Text(nil, change)); got != `update t.t -> t="1" (missing-value)` {
		t.Error(got)
	}
	if got := string(JSON(nil, change)); got != `{"version":1,"op":"update","schema":"t","table":"t","old":{},"new":{"t":"1"},"cause":"missing-value"}` {
		t.Error(got)
	}
}
