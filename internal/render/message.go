// Package render writes changes, findings, reports, logs and errors for the command.
// Whatever a database holds, a terminal gets only printable text and line ends.
package render

import (
	"io"
	"log/slog"
	"strconv"
	"strings"
	"unicode/utf8"
)

// flagNames puts the command's words for those of the feeds' Config.
var flagNames = strings.NewReplacer(
	"Config.DSN", "--source", "Config.Tables", "--tables", "Config.Columns", "--columns",
	"Config.Slot", "--slot", "Config.Publication", "--publication",
)

// Error returns the text of err, which may have several lines.
func Error(err error) string {
	return Lines(strings.Split(flagNames.Replace(strings.ReplaceAll(err.Error(), "\n\t", "\n  ")), "\n"))
}

// Lines joins lines, and escapes what is not printable in each.
func Lines(lines []string) string {
	safe := make([]string, len(lines))
	for i, line := range lines {
		safe[i] = printable(line)
	}
	return strings.Join(safe, "\n")
}

// A Log says how to log. The zero Log is text, from slog.LevelInfo up.
type Log struct {
	JSON  bool
	Level slog.Level
}

// Logger returns a logger that writes to w.
func (l Log) Logger(w io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{
		Level: l.Level,
		ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
			if _, isError := a.Value.Any().(error); isError || a.Value.Kind() == slog.KindString {
				return slog.String(a.Key, printable(flagNames.Replace(a.Value.String())))
			}
			return a
		},
	}
	if l.JSON {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}

// printable writes what is not printable as Go would in a string, and leaves the rest alone.
func printable(text string) string {
	var out strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		if r != utf8.RuneError && strconv.IsPrint(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.Quote(text[:size]), `"`))
		}
		text = text[size:]
	}
	return out.String()
}
