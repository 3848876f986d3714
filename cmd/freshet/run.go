package main

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/freshet-cache/freshet/internal/cli"
	"github.com/freshet-cache/freshet/internal/daemon"
	"github.com/freshet-cache/freshet/internal/embedded"
	"github.com/freshet-cache/freshet/internal/render"
)

const defaultListen = "127.0.0.1:9464"

func run() cli.Command {
	config := daemon.Config{Listen: defaultListen}
	var log render.Log
	return cli.Command{
		Name:    "run",
		Summary: "run the sidecar, which publishes a database's changes to NATS",
		About: `Reads the database's log and publishes its changes to NATS JetStream, where
services follow them with relay.Subscribe. Without --nats it embeds the server.
Of several sidecars with one --nats and --name, one leads and the rest stand by.

On PostgreSQL it creates a publication and a durable replication slot, which
retains WAL while no sidecar runs. freshet remove drops both.`,
		Flags: slices.Concat(
			sourceFlags(&config.Source), []cli.Flag{slotFlag(&config.Source)},
			natsFlags(&config.NATS, "By default the sidecar embeds one."),
			embeddedFlags(&config.Embedded), streamFlags(&config), redisFlags(&config.Redis), operationFlags(&config, &log),
		),
		Check: func() error {
			return cmp.Or(config.Source.Validate(), checkNATS(&config.NATS), checkServer(&config), checkRedis(&config.Redis))
		},
		Run: func(ctx context.Context) error {
			config.Log = log.Logger(os.Stderr)
			return daemon.Run(ctx, config)
		},
	}
}

func embeddedFlags(config *embedded.Config) []cli.Flag {
	return []cli.Flag{{
		Name: "data-dir", Value: "DIR", Set: cli.Text(&config.Dir),
		Help: "Where the embedded server keeps the streams. The default is freshet/NAME under\n$XDG_STATE_HOME or ~/.local/state.",
	}, {
		Name: "nats-listen", Value: "ADDR", Set: cli.Parsed(&config.Address, embedded.ParseAddress),
		Help: "The embedded server's address, by default " + embedded.DefaultAddress.String() + ". Any but loopback\n" +
			"needs credentials: user:password@0.0.0.0:4222 or token@0.0.0.0:4222.",
	}, {
		Name: "nats-listen-cert", Value: "FILE", Set: cli.Text(&config.CertFile),
		Help: "The embedded server's certificate, in PEM form. With it, clients must use TLS.",
	}, {
		Name: "nats-listen-key", Value: "FILE", Set: cli.Text(&config.KeyFile),
		Help: "The key of --nats-listen-cert.",
	}}
}

func streamFlags(config *daemon.Config) []cli.Flag {
	const mostReplicas = 5 // JetStream's limit
	const longestRetention = 365 * 24 * time.Hour
	return []cli.Flag{{
		Name: "replicas", Value: "N", Set: cli.Number(&config.Storage.Replicas, mostReplicas),
		Help: "Copies of each stream in a NATS cluster. A new stream has 1 by default.",
	}, {
		Name: "retention", Value: "TIME", Set: cli.Duration(&config.Storage.MaxAge, time.Second, longestRetention),
		Help: "How long the stream keeps changes. A new stream has 24h by default.",
	}, {
		Name: "retention-bytes", Value: "SIZE", Set: cli.Size(&config.Storage.MaxBytes, 1<<20),
		Help: "How much the stream keeps. A new stream has 256MiB by default.",
	}}
}

func operationFlags(config *daemon.Config, log *render.Log) []cli.Flag {
	levels := map[string]slog.Level{"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError}
	return []cli.Flag{{
		Name: "listen", Value: "ADDR", Set: cli.Parsed(&config.Listen, hostAndPort),
		Help: "Where to serve /healthz, /readyz and /metrics. The default is " + defaultListen + ".",
	}, {
		Name: "log-format", Value: "text|json", Set: cli.Choice(&log.JSON, isJSON),
		Help: "The form of the logs on standard error. The default is text.",
	}, {
		Name: "log-level", Value: "LEVEL", Set: cli.Choice(&log.Level, levels),
		Help: "debug, info, warn or error. The default is info.",
	}}
}

func hostAndPort(address string) (string, error) {
	_, port, _ := net.SplitHostPort(address) // it is empty after an error
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return "", errors.New("expected host:port, as in " + defaultListen)
	}
	return address, nil
}

// checkServer refuses a mixture of the flags for the embedded server and for another.
func checkServer(config *daemon.Config) error {
	own, other := config.Embedded, config.NATS
	switch {
	case other.URL != "" && (own.Address != embedded.Address{} || own.CertFile+own.KeyFile != ""):
		return errors.New("--nats-listen and its certificate are for the embedded server, and --nats names another")
	case other.URL == "" && other.Creds+other.CA+other.Cert != "":
		return errors.New("--nats-creds, --nats-ca and --nats-cert need --nats; the embedded server takes --nats-listen and --nats-listen-cert")
	case other.URL == "" && config.Storage.Replicas > 1:
		return errors.New("--replicas above 1 needs a cluster in --nats, since the embedded server is alone")
	case (own.CertFile == "") != (own.KeyFile == ""):
		return errors.New("--nats-listen-cert and --nats-listen-key go together")
	}
	return nil
}
