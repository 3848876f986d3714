package soak

import (
	"errors"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// Faults begin in the order of their layers and end in reverse, since a process
// needs its servers and its connections in order to start.
type layer int

const (
	sidecarLayer layer = iota
	serviceLayer
	serverLayer
	linkLayer
)

// A fault is one way to break one part.
type fault struct {
	verb, part string
	layer      layer
	begin, end func()
	// blinds is a service that must lose its feed if the fault lasts.
	blinds *service
	// felt, if set, checks after the recovery that the fault had an effect.
	felt func()
}

func (f fault) String() string { return f.verb + " " + f.part }

type freezer interface {
	Freeze(testing.TB)
	Thaw(testing.TB)
}

func (s *site) freeze(part string, l layer, process func() freezer, blinds *service) fault {
	var frozen freezer
	return fault{
		verb: "freeze", part: part, layer: l, blinds: blinds,
		begin: func() {
			frozen = process()
			frozen.Freeze(s.T)
		},
		end: func() { frozen.Thaw(s.T) },
	}
}

func (s *site) serviceFaults(v *service) []fault {
	faults := []fault{s.freeze(v.Name, serviceLayer, func() freezer { return v.Child }, nil)}
	if v.mortal() {
		kill := fault{verb: "kill", part: v.Name, layer: serviceLayer, begin: func() { v.Kill(s.T) }, end: func() { v.start(s.T) }}
		faults = append(faults, kill, kill)
	}
	return faults
}

func (s *site) sidecarFaults() []fault {
	pair := s.sidecars
	kill := fault{verb: "kill", part: "leading sidecar", layer: sidecarLayer, end: func() { pair.second.Start(s.T) }}
	kill.begin = func() {
		pair.promoteSecond(s.T)
		pair.second.Kill(s.T)
	}
	freeze := s.freeze(kill.part, sidecarLayer, func() freezer { return pair.awaitLeader(s.T).Program }, nil)
	return []fault{kill, kill, freeze, freeze}
}

func (s *site) serverFaults(database *servers.Server, nats *servers.NATS, redis *servers.Redis, relayed *service) []fault {
	t := s.T
	kill := func(part string, begin func(testing.TB), start func(testing.TB, ...string), blinds *service) fault {
		return fault{verb: "kill", part: part, layer: serverLayer, begin: func() { begin(t) }, end: func() { start(t) }, blinds: blinds}
	}
	// Redis comes back from a snapshot that lacks its last deletes.
	rollBack := func(testing.TB) {
		fleetrig.Await(t, "a snapshot", func() error { return redis.Client().Save(t.Context()).Err() })
		time.Sleep(200 * time.Millisecond)
		redis.Kill(t)
	}
	return []fault{
		kill("database", database.Kill, database.Start, relayed),
		kill("NATS", nats.Kill, nats.Start, relayed),
		kill("Redis", rollBack, redis.Start, nil),
		s.freeze("database", serverLayer, func() freezer { return database }, relayed),
		s.freeze("NATS", serverLayer, func() freezer { return nats }, relayed),
		s.freeze("Redis", serverLayer, func() freezer { return redis }, nil),
		{verb: "wipe", part: "NATS", layer: serverLayer, begin: func() { nats.Wipe(t) }, end: func() {}},
	}
}

// A link is the connections from one sort of client to one server.
type link struct {
	name   string
	proxy  *servers.Proxy
	blinds *service
}

func (s *site) linkFaults(l link) []fault {
	silence := fault{verb: "silence", part: l.name, layer: linkLayer, begin: l.proxy.Silence, end: l.proxy.Restore, blinds: l.blinds}
	cut, accepted := silence, 0
	cut.verb = "cut"
	cut.begin = func() {
		l.proxy.Refuse()
		accepted = l.proxy.Accepted()
	}
	cut.felt = func() {
		fleetrig.Await(s.T, "a new connection from "+l.name, func() error {
			if l.proxy.Accepted() == accepted {
				return errors.New("none has come")
			}
			return nil
		})
	}
	return []fault{cut, silence}
}
