package source

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/bus"
)

// Diagnose is Check for a feed that may be a sidecar's. It takes it for one if
// name is set, or if the slot of a sidecar without a name exists.
func (s *Source) Diagnose(ctx context.Context, name bus.Name) ([]binlog.Finding, error) {
	if s.product != productPostgres || s.Slot != "" {
		return s.Check(ctx)
	}
	sidecars := *s
	sidecars.DefaultSlot(name)
	if name == "" {
		findings, err := s.Check(ctx)
		if err != nil {
			return nil, err
		}
		// A server that cannot be asked this, such as a standby, has a finding that says why.
		if exists, _ := sidecars.SlotExists(ctx); !exists {
			return findings, nil
		}
	}
	findings, err := sidecars.Check(ctx)
	return append(findings, binlog.Finding{Severity: binlog.SeverityNote, Text: "freshet run uses replication slot " + sidecars.Slot}), err
}

var lackingColumns = regexp.MustCompile(`^the log lacks (?:old values of|the generated column) (.+) (?:in|of) table (.+), so each `)

// LacksValues returns the finding, if there is one, that PostgreSQL's log leaves
// out a column when a row is updated or deleted.
func LacksValues(findings []binlog.Finding, table binlog.TableName, column string) (binlog.Finding, bool) {
	for _, f := range findings {
		if m := lackingColumns.FindStringSubmatch(f.Text); m != nil && m[2] == table.String() && slices.Contains(strings.Split(m[1], ", "), column) {
			return f, true
		}
	}
	return binlog.Finding{}, false
}
