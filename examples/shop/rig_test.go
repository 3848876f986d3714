package main

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

// A rig is a shop on SQLite, in the test's process and so under its race detector.
// integration/shop runs the program on the other databases, and in a browser.
type rig struct {
	*demo
	handler http.Handler
}

func newRig(t *testing.T) rig {
	db, err := connect("")
	must(t, err)
	t.Cleanup(db.close)
	must(t, db.seed(t.Context()))
	s, err := openShop(t.Context(), db, options{})
	must(t, err)
	t.Cleanup(s.close)
	must(t, s.client.Sync(t.Context()))
	d := startDemo(context.WithoutCancel(t.Context()), s)
	t.Cleanup(d.stop)
	return rig{d, routes(s, d)}
}

func newRequest(method, path, body string) *http.Request {
	return httptest.NewRequest(method, "http://localhost:8080"+path, strings.NewReader(body))
}

func (r rig) serve(request *http.Request) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	r.handler.ServeHTTP(w, request)
	return w
}

func (r rig) expectStatus(t *testing.T, want int, method, path, body string) {
	t.Helper()
	if w := r.serve(newRequest(method, path, body)); w.Code != want {
		t.Errorf("%s %s %.50s: status %d, want %d: %s", method, path, body, w.Code, want, w.Body)
	}
}

// write goes behind the cache's back, and waits for the feed.
func (r rig) write(t *testing.T, statement string, args ...any) {
	t.Helper()
	must(t, r.db.exec(t.Context(), statement, args...))
	must(t, r.client.Sync(t.Context()))
}

func call[T any](t *testing.T, r rig, method, path string) (result T) {
	t.Helper()
	w := r.serve(newRequest(method, path, ""))
	if w.Code != http.StatusOK {
		t.Fatalf("%s %s: status %d: %s", method, path, w.Code, w.Body)
	}
	must(t, json.Unmarshal(w.Body.Bytes(), &result))
	return result
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for began := time.Now(); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Since(began) > time.Minute {
			t.Fatal("gave up waiting for", what)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
