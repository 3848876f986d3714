package render

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/freshet-cache/freshet/internal/status"
)

// StatusJSON writes the reports of the sidecars of one name for programs.
func StatusJSON(w io.Writer, name string, reports []status.Report) error {
	return json.NewEncoder(w).Encode(struct {
		Version  int             `json:"version"`
		Name     string          `json:"name"`
		Healthy  bool            `json:"healthy"`
		Sidecars []status.Report `json:"sidecars"`
	}{status.Version, name, status.Led(reports), reports})
}

// Status writes them for people, and then the verdict.
func Status(w io.Writer, name string, reports []status.Report) error {
	var text strings.Builder
	for _, report := range reports {
		writeReport(&text, report)
	}
	verdict := "there is no healthy leader, so services load what they read"
	if len(reports) == 0 {
		verdict = "check --name, and that freshet run is running"
	} else if status.Led(reports) {
		verdict = "the leader is healthy"
	}
	_, err := fmt.Fprintf(w, "%s%s under the name %s: %s.\n", &text, count(len(reports), "sidecar"), name, verdict)
	return err
}

func writeReport(text *strings.Builder, r status.Report) {
	defer text.WriteByte('\n')
	if r.Version != status.Version {
		fmt.Fprintf(text, "a sidecar: %s\n", printable(r.Reason))
		return
	}
	row := func(label, unknown, value string) {
		if unknown != "" {
			value = "unknown: " + unknown
		}
		fmt.Fprintf(text, "  %-9s %s\n", label, printable(value))
	}
	health := "healthy"
	if !r.Healthy {
		health = "NOT HEALTHY: " + r.Reason
	}
	fmt.Fprintln(text, printable(fmt.Sprintf("%s %s on %s: %s", r.Role, r.ID, r.Host, health)))
	row("started", "", r.Started.Format(time.RFC3339))
	row("source", "", fmt.Sprintf("%s database %s", r.Source.Product, textName(r.Source.Database)))
	row("lag", "", fmt.Sprintf("%.1fs", r.LagSeconds))
	if r.Role == status.Leader {
		row("tables", "", fmt.Sprint(r.Tables))
		row("position", "", r.Position)
	}
	if r.Slot != nil {
		row("slot", r.Slot.Error, describeSlot(r.Slot))
	}
	row("stream", r.Stream.Error, fmt.Sprintf("%s: %s, %s, %s",
		r.Stream.Name, count(r.Stream.Messages, "message"), humanize.IBytes(r.Stream.Bytes), count(r.Stream.Replicas, "replica")))
	if len(r.Deletes.Targets) == 0 {
		row("deletes", r.Deletes.Error, "none to retry, no dead letters")
	}
	for _, t := range r.Deletes.Targets {
		row("deletes", "", fmt.Sprintf("%s: %d to retry, %s", t.Name, t.RetryDepth, count(t.DeadLetters, "dead letter")))
	}
}

func describeSlot(slot *status.Slot) string {
	use := "no reader"
	if slot.Active {
		use = "being read"
	}
	return fmt.Sprintf("%s: %s, %s, retains %s of WAL", slot.Name, slot.State, use, humanize.IBytes(uint64(max(slot.RetainedBytes, 0))))
}
