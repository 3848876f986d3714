package render

import (
	"fmt"
	"io"
	"time"

	"github.com/freshet-cache/freshet/internal/retry"
)

// Letters writes dead letters, and what was done to them.
type Letters struct {
	Out  io.Writer
	JSON bool

	written uint64
}

// Write writes one letter.
func (l *Letters) Write(letter retry.Letter) error {
	l.written++
	when := letter.Time.UTC().Format(time.RFC3339)
	var line []byte
	if l.JSON {
		line = fmt.Appendf(line, `{"version":%d,"id":%d,"target":%s,"tries":%d,"time":"%s","error":%s,"change":{`,
			jsonVersion, letter.ID, appendJSONString(nil, letter.Target), letter.Tries, when, appendJSONString(nil, letter.Error))
		line = append(appendChangeMembers(line, letter.Change), "}\n"...)
	} else {
		line = fmt.Appendf(line, "%d %s: %s\n  try %d failed at %s: %s\n",
			letter.ID, textName(letter.Target), Text(nil, letter.Change), letter.Tries, when, printable(letter.Error))
	}
	_, err := l.Out.Write(line)
	return err
}

// End follows the last letter.
func (l *Letters) End() (err error) {
	if !l.JSON {
		_, err = fmt.Fprintln(l.Out, count(l.written, "dead letter"))
	}
	return err
}

// Count says that verb, such as "purged", was done to n letters.
func (l *Letters) Count(verb string, n uint64) (err error) {
	if l.JSON {
		_, err = fmt.Fprintf(l.Out, "{\"version\":%d,%q:%d}\n", jsonVersion, verb, n)
	} else {
		_, err = fmt.Fprintln(l.Out, count(n, "dead letter"), verb)
	}
	return err
}
