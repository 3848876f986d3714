package source

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

// queryTimeout bounds a connection and one query about the slot.
const queryTimeout = 3 * time.Second

// A SlotState describes the durable slot.
type SlotState struct {
	// State is pg_replication_slots.wal_status, or SlotMissing.
	State         string
	Active        bool
	RetainedBytes int64
}

// SlotMissing is the state of a slot that does not exist.
const SlotMissing = "missing"

// A Slot looks after a source's durable slot, on a connection that it opens when
// it needs one. It is not safe for concurrent use.
type Slot struct {
	source *Source
	conn   *pgx.Conn
}

// OpenSlot returns nil if the source has no durable slot.
func (s *Source) OpenSlot() *Slot {
	if s.product != productPostgres || s.Slot == "" {
		return nil
	}
	return &Slot{source: s}
}

// slotState is Slot.State on a connection of its own.
func (s *Source) slotState(ctx context.Context) (SlotState, error) {
	slot := Slot{source: s}
	defer slot.Close()
	return slot.State(ctx)
}

// SlotExists reports whether the source has a durable slot on its server.
func (s *Source) SlotExists(ctx context.Context) (bool, error) {
	if s.OpenSlot() == nil {
		return false, nil
	}
	state, err := s.slotState(ctx)
	return err == nil && state.State != SlotMissing, err
}

// State asks the server about the slot.
func (s *Slot) State(ctx context.Context) (state SlotState, err error) {
	err = s.use(ctx, func(ctx context.Context) error {
		return s.conn.QueryRow(ctx, `
			SELECT coalesce(wal_status, 'reserved'), active, greatest(pg_current_wal_lsn() - restart_lsn, 0)::int8
			FROM pg_replication_slots WHERE slot_name = $1 AND database = current_database()`, s.source.Slot,
		).Scan(&state.State, &state.Active, &state.RetainedBytes)
	})
	if errors.Is(err, pgx.ErrNoRows) {
		return SlotState{State: SlotMissing}, nil
	}
	return state, err
}

// Evict ends the server process that holds the slot, and reports whether there was one.
func (s *Slot) Evict(ctx context.Context) (evicted bool, err error) {
	err = s.use(ctx, func(ctx context.Context) error {
		return s.conn.QueryRow(ctx, `
			SELECT count(pg_terminate_backend(active_pid)) > 0
			FROM pg_replication_slots WHERE slot_name = $1 AND database = current_database() AND active`, s.source.Slot,
		).Scan(&evicted)
	})
	return evicted, err
}

func (s *Slot) use(ctx context.Context, query func(context.Context) error) (err error) {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	if s.conn == nil || s.conn.IsClosed() {
		s.conn, err = s.source.connectPostgres(ctx)
	}
	if err == nil {
		err = query(ctx)
	}
	if err != nil {
		return fmt.Errorf("replication slot %s: %w", s.source.Slot, err)
	}
	return nil
}

// Close closes the connection.
func (s *Slot) Close() {
	if s.conn != nil {
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		_ = s.conn.Close(ctx) // the socket is closed either way
	}
}

// connectPostgres must follow a Check, which refuses a DSN whose password errors could quote.
func (s *Source) connectPostgres(ctx context.Context) (*pgx.Conn, error) {
	config, err := pgx.ParseConfig(s.dsn)
	if err != nil {
		return nil, errors.New("--source, or a file that it names, can no longer be read")
	}
	maps.DeleteFunc(config.RuntimeParams, func(name, _ string) bool {
		return name == "replication" || strings.HasPrefix(name, "pool_") // the last are pgxpool's
	})
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "freshet monitor"
	}
	return pgx.ConnectConfig(ctx, config)
}
