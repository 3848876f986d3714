package sqlcache

import (
	"context"
	"database/sql/driver"
	"reflect"
	"sync/atomic"
)

const hookWarning = "sqlcache: the driver's ResetSession reads its caller's context, so it may give each caller a session of its own; " +
	"each read must therefore ask the server for its session, even before a hit. Open a DB for each role or search path instead"

// resetsByCaller reports whether the driver's ResetSession depends on who asks, as with
// a hook that sets a tenant's search path. Only a value of the context can tell it that.
func resetsByCaller(ctx context.Context, raw driver.Conn) bool {
	resetter, ok := raw.(driver.SessionResetter)
	if !ok {
		return false
	}
	watched := &watchedContext{Context: context.Background()}
	// This one answers what package context itself asks for.
	inner, cancel := context.WithCancel(watched)
	defer cancel()
	defer context.AfterFunc(ctx, cancel)()
	_ = resetter.ResetSession(inner) // A hook may well object to finding nothing.
	return watched.asked.Load()
}

type watchedContext struct {
	context.Context
	asked atomic.Bool
}

func (w *watchedContext) Value(key any) any {
	t := reflect.TypeOf(key)
	if t != nil && t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	// A tracing wrapper looks for its span in every call.
	if t == nil || !mentions(t.PkgPath(), "opentelemetry", "opencensus", "opentracing", "dd-trace-go") {
		w.asked.Store(true)
	}
	return nil
}
