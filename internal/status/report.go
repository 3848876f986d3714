package status

import (
	"slices"
	"time"
)

// Version changes when a member of a Report is removed or gets another meaning.
const Version = 1

// The roles.
const (
	Leader  = "leader"
	Standby = "standby"
)

// A Report describes one sidecar. It holds no secret and no row data.
type Report struct {
	Version int       `json:"version"`
	ID      string    `json:"id"`
	Host    string    `json:"host"`
	Started time.Time `json:"started"`
	Role    string    `json:"role"`
	Healthy bool      `json:"healthy"`
	// Reason says why it is not healthy.
	Reason string `json:"reason,omitempty"`
	Source Source `json:"source"`
	// LagSeconds is the time since it last showed that it works.
	LagSeconds float64 `json:"lag_seconds"`
	// Term, Tables and Position are set for a leader.
	Term     uint64 `json:"term,omitempty"`
	Tables   int    `json:"tables,omitempty"`
	Position string `json:"position,omitempty"`

	// Slot is nil but for PostgreSQL.
	Slot    *Slot   `json:"slot,omitempty"`
	Stream  Stream  `json:"stream"`
	Deletes Deletes `json:"deletes"`
}

// Led reports whether one of the sidecars is a healthy leader.
func Led(reports []Report) bool {
	return slices.ContainsFunc(reports, func(r Report) bool { return r.Role == Leader && r.Healthy })
}

// A Source is the database that a sidecar follows. Its address is no part of it,
// since two sidecars may reach one server by different ones.
type Source struct {
	Product  string `json:"product"`
	Database string `json:"database"`
}

// A Slot is PostgreSQL's durable replication slot.
type Slot struct {
	Name string `json:"name"`
	// State is pg_replication_slots.wal_status, or "missing".
	State         string `json:"state"`
	Active        bool   `json:"active"`
	RetainedBytes int64  `json:"retained_bytes"`
	// Error, here and below, says why the figures are unknown.
	Error string `json:"error,omitempty"`
}

// A Stream is the log in JetStream.
type Stream struct {
	Name         string `json:"name"`
	Messages     uint64 `json:"messages"`
	Bytes        uint64 `json:"bytes"`
	LastSequence uint64 `json:"last_sequence"`
	Replicas     int    `json:"replicas"`
	Error        string `json:"error,omitempty"`
}

// Deletes are those that have not landed, also at targets that services run.
type Deletes struct {
	Targets []Target `json:"targets,omitempty"`
	Error   string   `json:"error,omitempty"`
}

// A Target is the retry queue of one delete target.
type Target struct {
	Name        string `json:"name"`
	RetryDepth  uint64 `json:"retry_depth"`
	DeadLetters uint64 `json:"dead_letters"`
}
