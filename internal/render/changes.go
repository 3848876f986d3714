package render

import (
	"context"
	"fmt"
	"io"
	"regexp"
	"strconv"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/wire"
)

// A Format appends a change to line, without a line end.
type Format func(line []byte, change binlog.Change) []byte

// A Printer is a binlog.Sink that writes a line for each change.
type Printer struct {
	Out    io.Writer
	Format Format
}

// Apply writes the batch at once. It returns when ctx ends, even if a pipe that
// nobody reads holds up the write.
func (p Printer) Apply(ctx context.Context, batch binlog.Batch) error {
	if len(batch.Changes) == 0 {
		return nil
	}
	var lines []byte
	for _, change := range batch.Changes {
		lines = append(p.Format(lines, change), '\n')
	}
	written := make(chan error, 1)
	go func() {
		_, err := p.Out.Write(lines)
		written <- err
	}()
	select {
	case err := <-written:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Text is the Format for people.
func Text(line []byte, change binlog.Change) []byte {
	line = append(line, wire.OpName(change.Op)...)
	if change.Table != (binlog.TableName{}) {
		line = fmt.Appendf(line, " %s.%s", textName(change.Table.Schema), textName(change.Table.Name))
	}
	line = appendTextRow(line, change.Old)
	if change.Op == binlog.OpUpdate {
		line = append(line, " ->"...)
	}
	line = appendTextRow(line, change.New)
	if change.Cause != "" {
		line = fmt.Appendf(line, " (%s)", textName(string(change.Cause)))
	}
	return line
}

func appendTextRow(line []byte, row binlog.Row) []byte {
	for _, field := range row {
		line = fmt.Appendf(line, " %s=", textName(field.Column))
		if field.Null {
			line = append(line, "NULL"...)
		} else {
			line = strconv.AppendQuote(line, field.Text)
		}
	}
	return line
}

var plainName = regexp.MustCompile(`^[\pL\pN_$-]+$`)

func textName(name string) string {
	if plainName.MatchString(name) {
		return name
	}
	return strconv.Quote(name)
}
