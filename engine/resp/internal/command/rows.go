package command

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
	"github.com/freshet-cache/freshet/internal/annex"
)

const (
	errRow protocol.Error = "ERR keys that begin with '" + annex.Prefix + "' are cached rows; GET reads them and DEL invalidates them"

	// invalidationTime bounds a DEL of rows, which may wait for the network.
	invalidationTime = 10 * time.Second
)

func isRow(key string) bool { return strings.HasPrefix(key, annex.Prefix) }

// partition returns the keys of the Keyspace, and those of cached rows.
func partition(keys []string) (plain, rows []string) {
	if !slices.ContainsFunc(keys, isRow) {
		return keys, nil
	}
	for _, key := range keys {
		if isRow(key) {
			rows = append(rows, key)
		} else {
			plain = append(plain, key)
		}
	}
	return plain, rows
}

// cacheOf returns nil if no cache has key's prefix.
func (s *Service) cacheOf(key string) annex.Rows {
	for _, rows := range annex.RowsOf(s.store) {
		if strings.HasPrefix(key, rows.Prefix()) {
			return rows
		}
	}
	return nil
}

func (s *Service) describeRow(key string) engine.KeyInfo {
	if rows := s.cacheOf(key); rows != nil {
		if row, found := rows.Describe(key); found {
			return engine.KeyInfo{Type: engine.TypeString, Encoding: "raw", TTL: row.TTL, Bytes: row.Bytes}
		}
	}
	return engine.KeyInfo{Type: engine.TypeNone}
}

// inspect replies from the description of a key or a row.
func (s *Session) inspect(key string, reply func(engine.KeyInfo) error) error {
	if isRow(key) {
		return s.outside(func() error { return reply(s.service.describeRow(key)) })
	}
	info, err := s.keys.Inspect(key)
	if err != nil {
		return err
	}
	return reply(info)
}

// readRow replies from a row's JSON.
func (s *Session) readRow(key string, reply func(text string, found bool, err error) error) error {
	return s.outside(func() error {
		rows := s.service.cacheOf(key)
		if rows == nil {
			return reply("", false, nil)
		}
		defer s.lockCopying()()
		text, found, err := rows.JSON(key)
		return reply(string(text), found, err)
	})
}

func (s *Service) countRows(keys []string) (n int, _ error) {
	for _, key := range keys {
		if s.describeRow(key).Type != engine.TypeNone {
			n++
		}
	}
	return n, nil
}

func (s *Service) deleteRows(keys []string) (deleted int, _ error) {
	ctx, cancel := context.WithTimeout(s.ctx, invalidationTime)
	defer cancel()
	for _, key := range keys {
		rows := s.cacheOf(key)
		if rows == nil {
			continue
		}
		found, err := rows.Delete(ctx, key)
		if err != nil {
			return 0, err
		}
		if found {
			deleted++
		}
	}
	return deleted, nil
}
