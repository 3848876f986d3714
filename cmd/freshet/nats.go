package main

import (
	"errors"

	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/cli"
	"github.com/freshet-cache/freshet/internal/daemon"
	"github.com/freshet-cache/freshet/internal/embedded"
)

func nameFlag(name *bus.Name) cli.Flag {
	return cli.Flag{
		Name: "name", Value: "NAME", Set: cli.Parsed(name, bus.ParseName),
		Help: "Tells apart the databases that share one NATS. The default is \"default\".",
	}
}

// natsFlags are those of every command that talks to NATS. Without says what it does without --nats.
func natsFlags(nats *daemon.NATS, without string) []cli.Flag {
	return []cli.Flag{nameFlag(&nats.Name), {
		Name: "nats", Value: "URL", Set: cli.Text(&nats.URL),
		Help: "The NATS server, as in nats://user:password@host:4222 or tls://token@host:4222,\nor several with commas between them. " + without,
	}, {
		Name: "nats-creds", Value: "FILE", Set: cli.Text(&nats.Creds),
		Help: "A NATS credentials file, with a user's JWT and seed.",
	}, {
		Name: "nats-ca", Value: "FILE", Set: cli.Text(&nats.CA),
		Help: "The authority that signed the NATS server's certificate, in PEM form.",
	}, {
		Name: "nats-cert", Value: "FILE", Set: cli.Text(&nats.Cert),
		Help: "A client certificate for NATS, in PEM form.",
	}, {
		Name: "nats-key", Value: "FILE", Set: cli.Text(&nats.Key),
		Help: "The key of --nats-cert.",
	}}
}

// toolFlags are those of the commands that visit a sidecar's NATS.
func toolFlags(nats *daemon.NATS, json *bool) []cli.Flag {
	return append(natsFlags(nats, "The default is nats://"+embedded.DefaultAddress.String()+"."), formatFlag(json))
}

func checkNATS(nats *daemon.NATS) error {
	if (nats.Cert == "") != (nats.Key == "") {
		return errors.New("--nats-cert and --nats-key go together")
	}
	return nil
}
