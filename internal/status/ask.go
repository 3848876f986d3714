package status

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/freshet-cache/freshet/internal/bus"
)

const (
	// Nobody knows how many sidecars there are, so Ask takes the answers that come
	// within quietTime of one another.
	quietTime = 250 * time.Millisecond
	// maxAnswers bounds what Ask reads.
	maxAnswers = 256
)

func subject(b *bus.Bus) string { return b.Name.Subject("status") }

// Serve answers every Ask until the bus is closed.
func Serve(b *bus.Bus, report func() Report) error {
	_, err := b.Conn.Subscribe(subject(b), func(m *nats.Msg) {
		if data, err := json.Marshal(report()); err == nil {
			_ = m.Respond(data) // who gets no answer asks again
		}
	})
	return err
}

// Ask returns the reports of the sidecars that answer, leaders first. Of one in
// another version of the format it keeps only that number.
func Ask(ctx context.Context, b *bus.Bus) ([]Report, error) {
	if !b.Conn.IsConnected() {
		return nil, bus.ErrDisconnected
	}
	answers, err := b.Conn.SubscribeSync(b.Conn.NewInbox())
	if err == nil {
		defer func() { _ = answers.Unsubscribe() }()
		err = b.Conn.PublishRequest(subject(b), answers.Subject, nil)
	}
	reports := []Report{}
	for wait := bus.RequestTimeout; err == nil && len(reports) < maxAnswers; wait = quietTime {
		var answer *nats.Msg
		brief, cancel := context.WithTimeout(ctx, wait)
		answer, err = answers.NextMsgWithContext(brief)
		if cancel(); err == nil {
			reports = append(reports, decode(answer.Data))
		}
	}
	if errors.Is(err, nats.ErrNoResponders) || errors.Is(err, context.DeadlineExceeded) {
		err = ctx.Err()
	}
	if err != nil {
		return nil, fmt.Errorf("asking on %s: %w", subject(b), err)
	}
	slices.SortFunc(reports, func(a, b Report) int {
		return cmp.Or(cmp.Compare(b.Version, a.Version), cmp.Compare(a.Role, b.Role), a.Started.Compare(b.Started))
	})
	return reports, nil
}

func decode(data []byte) Report {
	var report Report
	if err := json.Unmarshal(data, &report); err != nil || report.Version != Version {
		return Report{Version: report.Version, Reason: "its answer cannot be read; use the same release of freshet as the sidecar"}
	}
	return report
}
