package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/nats-io/nats.go"

	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/embedded"
)

// NATS says how to reach a server that runs already, and which database's place there.
type NATS struct {
	URL  string
	Name bus.Name
	// These are files, and may be empty.
	Creds, CA, Cert, Key string
}

func (n NATS) config(log *slog.Logger) bus.Config {
	config := bus.Config{URL: n.URL, Name: n.Name, Logger: log}
	if n.Creds != "" {
		config.Options = append(config.Options, nats.UserCredentials(n.Creds))
	}
	if n.CA != "" {
		config.Options = append(config.Options, nats.RootCAs(n.CA))
	}
	if n.Cert != "" {
		config.Options = append(config.Options, nats.ClientCert(n.Cert, n.Key))
	}
	return config
}

// Visit calls use with a connection. Unlike a sidecar, it does not wait for a server that is down.
func (n NATS) Visit(ctx context.Context, use func(*bus.Bus) error) error {
	b, err := bus.Connect(ctx, n.config(slog.New(slog.DiscardHandler)))
	if err != nil {
		return err
	}
	defer b.Close()
	if !b.Conn.IsConnected() {
		return errors.New("NATS cannot be reached; check --nats, and that the server or the sidecar that embeds it is running")
	}
	return use(b)
}

// connect starts the embedded server unless there is another, and connects.
func (d *daemon) connect(ctx context.Context) (err error) {
	config := d.NATS.config(d.Log)
	config.Storage = d.Storage
	config.Storage.Adjust = true
	if d.NATS.URL == "" {
		if config.Options, err = d.embed(ctx); err != nil {
			return err
		}
	} else if d.Embedded.Dir != "" {
		d.Log.InfoContext(ctx, "freshet: --data-dir stays unused, since --nats names the server that keeps the streams")
	}
	if d.bus, err = bus.Connect(ctx, config); err != nil {
		return err
	}
	d.atExit(d.bus.Close)
	if d.NATS.URL != "" && d.bus.Conn.IsConnected() {
		d.Log.InfoContext(ctx, "freshet: connected to NATS", "address", d.bus.Conn.ConnectedAddr(), "version", d.bus.Conn.ConnectedServerVersion())
	}
	return nil
}

func (d *daemon) embed(ctx context.Context) (_ []nats.Option, err error) {
	config := d.Embedded
	if config.Logger = d.Log; config.Dir == "" {
		if config.Dir, err = defaultDir(d.NATS.Name); err != nil {
			return nil, err
		}
	}
	server, err := embedded.Start(ctx, config)
	if err != nil {
		return nil, err
	}
	d.atExit(server.Close)
	d.Log.InfoContext(ctx, "freshet: the embedded NATS server is listening", "url", server.URL(), "dir", config.Dir)
	return server.ClientOptions(), nil
}

// defaultDir does not depend on the working directory, so that a restart finds the streams.
func defaultDir(name bus.Name) (string, error) {
	state := os.Getenv("XDG_STATE_HOME")
	if !filepath.IsAbs(state) {
		home, err := os.UserHomeDir()
		if err != nil {
			return "", fmt.Errorf("there is no default folder for the streams: %w; give --data-dir", err)
		}
		state = filepath.Join(home, ".local", "state")
	}
	return filepath.Join(state, "freshet", string(name)), nil
}
