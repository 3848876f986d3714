package main

import "net/http"

// stats are what the page draws. Counts run from the start of the process.
type stats struct {
	Database   string `json:"database"`
	Sidecar    bool   `json:"sidecar"`
	SharedTier bool   `json:"shared_tier"`

	Live        bool    `json:"live"`
	LagMS       float64 `json:"lag_ms"`
	StalenessMS float64 `json:"staleness_ms"`
	Changes     uint64  `json:"changes"`

	Requests   uint64 `json:"requests"` // keys asked of the caches
	Hits       uint64 `json:"hits"`
	Misses     uint64 `json:"misses"`
	RuledOut   uint64 `json:"ruled_out"`
	SharedHits uint64 `json:"shared_hits"`
	Queries    int    `json:"queries"` // counted at the pool, not by the cache

	Entries int   `json:"entries"`
	Bytes   int64 `json:"bytes"`

	Audits          uint64 `json:"audits"`
	AuditMismatches uint64 `json:"audit_mismatches"`
}

func (d *demo) getStats(*http.Request) (stats, error) {
	client := d.client.Stats()
	s := stats{
		Database:    d.db.name,
		Sidecar:     d.hasSidecar,
		SharedTier:  d.hasTier,
		Live:        client.Live,
		LagMS:       milliseconds(d.lag.read()),
		StalenessMS: milliseconds(client.Staleness),
		Changes:     client.Changes,
		Bytes:       client.Engine.Bytes,
	}
	s.Queries, _ = d.db.meter.read()
	for _, c := range client.Caches {
		s.Requests += c.Hits + c.Misses + c.Invalid + c.RuledOut
		s.Hits += c.Hits
		s.Misses += c.Misses
		s.RuledOut += c.RuledOut
		s.SharedHits += c.SharedHits
		s.Entries += c.Entries
		s.Audits += c.Audits
		s.AuditMismatches += c.AuditMismatches
	}
	return s, nil
}
