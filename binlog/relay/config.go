package relay

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/nats-io/nats.go"

	"github.com/freshet-cache/freshet/internal/bus"
)

// Config says where a database's stream is.
type Config struct {
	// URL is that of NATS, or several with commas between them. The default is
	// nats://127.0.0.1:4222, where a sidecar's embedded server listens.
	URL string
	// Name is the sidecar's --name. The default is "default".
	Name string
	// Options add credentials and TLS, as nats.UserCredentials and nats.RootCAs do.
	// The connection reconnects for ever, whatever they say.
	Options []nats.Option

	// NoSidecar is for teams that have no access to the database's log. The stream
	// then carries only what services pass to Invalidate, and they create it.
	NoSidecar bool
	// Replicas is the number of copies of the streams that this process creates.
	// The default is as many as the sidecar's stream has, or 1.
	Replicas int

	// Logger receives outages and messages that cannot be read. Nil means slog.Default().
	Logger *slog.Logger
}

func (c Config) connect(ctx context.Context) (*bus.Bus, error) {
	name, err := bus.ParseName(c.Name)
	if err != nil {
		return nil, fmt.Errorf("Config.Name: %w", err)
	}
	if c.Replicas < 0 || c.Replicas > 5 {
		return nil, errors.New("Config.Replicas must be from 1 to 5, or 0 for the default")
	}
	return bus.Connect(ctx, bus.Config{URL: c.URL, Name: name, Options: c.Options, Storage: bus.Storage{Replicas: c.Replicas}, Logger: c.Logger})
}
