package embedded

import (
	"fmt"
	"log/slog"
)

// A logger hands the server's lines to slog. Its notices, a page of them at each
// start, count as debugging.
type logger struct {
	log *slog.Logger
	// fatal gets the first reason why the server cannot go on.
	fatal chan error
}

func (l logger) Noticef(format string, args ...any) { l.log.Debug(line(format, args)) }
func (l logger) Warnf(format string, args ...any)   { l.log.Warn(line(format, args)) }
func (l logger) Errorf(format string, args ...any)  { l.log.Error(line(format, args)) }

// Debugf and Tracef drop their lines, which may quote messages.
func (logger) Debugf(string, ...any) {}
func (logger) Tracef(string, ...any) {}

func (l logger) Fatalf(format string, args ...any) {
	l.Errorf(format, args...) // nobody reads the channel after the start
	select {
	case l.fatal <- fmt.Errorf(format, args...):
	default:
	}
}

func line(format string, args []any) string { return "nats-server: " + fmt.Sprintf(format, args...) }
