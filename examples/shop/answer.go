package main

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"

	"github.com/freshet-cache/freshet/cache"
)

const maxBodyBytes = 1 << 10

// A refusal is an error whose text is meant for the caller.
type refusal struct {
	status int
	reason string
}

func (r refusal) Error() string { return r.reason }

// answer makes a bounded handler that sends what handle returns as JSON.
func answer[T any](status int, handle func(*http.Request) (T, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), requestTimeout)
		defer cancel()
		r = r.WithContext(ctx)
		r.Body = http.MaxBytesReader(w, r.Body, maxBodyBytes)
		if result, err := handle(r); err != nil {
			writeError(w, r, err)
		} else {
			writeJSON(w, status, result)
		}
	})
}

func writeError(w http.ResponseWriter, r *http.Request, err error) {
	var told refusal
	switch {
	case errors.As(err, &told):
	case errors.Is(err, cache.ErrNotFound), errors.Is(err, cache.ErrInvalidKey):
		told = refusal{http.StatusNotFound, "there is no such product or customer"}
	case errors.Is(err, cache.ErrOverloaded):
		told = refusal{http.StatusServiceUnavailable, "the database is overloaded or down; try again"}
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, context.Canceled):
		told = refusal{http.StatusServiceUnavailable, "the request was not finished in time"}
	default:
		slog.Error("a request failed", "route", r.Pattern, "error", err)
		told = refusal{http.StatusInternalServerError, "the request failed; the shop's log says why"}
	}
	writeJSON(w, told.status, map[string]string{"error": told.reason})
}

func writeJSON[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // it fails only if the caller has gone
}
