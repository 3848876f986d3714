package render

import (
	"fmt"
	"io"
	"strings"

	"github.com/freshet-cache/freshet/binlog"
)

// Findings writes the gravest findings first, each with its fix, and then the
// verdict. It reports whether the feed can work.
func Findings(w io.Writer, findings []binlog.Finding) (works bool, err error) {
	var text strings.Builder
	counts := make(map[binlog.Severity]int)
	for _, severity := range []binlog.Severity{binlog.SeverityError, binlog.SeverityWarning, binlog.SeverityNote} {
		for _, f := range findings {
			if f.Severity == severity {
				counts[severity]++
				writeFinding(&text, f)
			}
		}
	}
	works = counts[binlog.SeverityError] == 0
	verdict := "The feed can work."
	if !works {
		verdict = "The feed cannot work. Check again after the fixes, since one error can hide another."
	}
	_, err = fmt.Fprintf(w, "%s%s, %s. %s\n", &text,
		count(counts[binlog.SeverityError], "error"), count(counts[binlog.SeverityWarning], "warning"), verdict)
	return works, err
}

// Refusal returns the findings that keep the feed from working as one error, or nil.
func Refusal(findings []binlog.Finding) error {
	var text strings.Builder
	for _, f := range findings {
		if f.Severity == binlog.SeverityError {
			writeFinding(&text, f)
		}
	}
	if text.Len() == 0 {
		return nil
	}
	return fmt.Errorf("the feed cannot work\n\n%s", strings.TrimSpace(text.String()))
}

// writeFinding gives SQL a line of its own, ready to be pasted.
func writeFinding(text *strings.Builder, f binlog.Finding) {
	fmt.Fprintf(text, "%s: %s\n", f.Severity, printable(flagNames.Replace(f.Text)))
	if words, sql, ok := strings.Cut(f.Fix, "run: "); ok {
		fmt.Fprintf(text, "  fix: %srun:\n    %s;\n", printable(flagNames.Replace(words)), printable(sql))
	} else if f.Fix != "" {
		fmt.Fprintf(text, "  fix: %s\n", printable(flagNames.Replace(f.Fix)))
	}
	text.WriteByte('\n')
}

func count[N int | uint64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
