package redisconn

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/redis/rueidis"
)

const slotCount = 16384

var errReplica = errors.New("the server is a replica; use the primary's address, or the sentinels'")

// IsCluster reports whether client talks to a Redis Cluster.
func IsCluster(client rueidis.Client) bool { return client.Mode() == rueidis.ClientModeCluster }

// A Primary is a server that holds keys and takes writes.
type Primary struct {
	Addr string
	// Client talks to this server alone, and follows no redirection.
	Client rueidis.Client
	// Claim changes whenever a Cluster node gains or loses a slot, or begins or
	// ends moving one.
	Claim string
	// Importing is set while keys are moving here from another primary.
	Importing bool
}

// Primaries asks the servers which of them hold the keys now, and returns those
// in the order of their addresses. It fails rather than leave one out, as during
// a failover.
func Primaries(ctx context.Context, client rueidis.Client) ([]Primary, error) {
	nodes := client.Nodes()
	addrs := slices.Sorted(maps.Keys(nodes))
	if !IsCluster(client) {
		node := nodes[addrs[0]]
		if _, err := greet(ctx, node); err != nil {
			return nil, fmt.Errorf("%s: %w", addrs[0], err)
		}
		return []Primary{{Addr: addrs[0], Client: node}}, nil
	}
	// Each node is asked about itself, since what it says of others is hearsay.
	replies := make([]chan rueidis.RedisResult, len(addrs))
	for i, addr := range addrs {
		replies[i] = make(chan rueidis.RedisResult, 1)
		go func() { replies[i] <- nodes[addr].Do(ctx, client.B().ClusterNodes().Build()) }()
	}
	var primaries []Primary
	var total claim
	var failure error
	for i, addr := range addrs {
		text, err := (<-replies[i]).ToString()
		if err != nil {
			failure = fmt.Errorf("%s: %w", addr, err) // harmless if it is a replica
		} else if c := parseClaim(text); c.slots+c.importing > 0 {
			primaries = append(primaries, Primary{Addr: addr, Client: nodes[addr], Claim: c.text, Importing: c.importing > 0})
			total.slots += c.slots
			total.importing += c.importing
			total.migrating += c.migrating
		}
	}
	switch {
	case total.slots != slotCount:
		return nil, errors.Join(fmt.Errorf("the primaries that answer claim %d slots, not %d", total.slots, slotCount), failure)
	case total.migrating > total.importing:
		return nil, errors.Join(errors.New("a slot is moving to a node that serves none yet; finish its migration"), failure)
	}
	return primaries, nil
}

// A claim is what a Cluster node says of its own slots.
type claim struct {
	text                        string
	slots, importing, migrating int
}

// parseClaim reads the reply to CLUSTER NODES.
func parseClaim(nodes string) (c claim) {
	const id, flags, epoch, firstSlot = 0, 2, 6, 8
	for line := range strings.Lines(nodes) {
		fields := strings.Fields(line)
		if len(fields) < firstSlot || !strings.HasPrefix(fields[flags], "myself,master") {
			continue
		}
		// The epoch shows a slot that has left and come back.
		c.text = strings.Join(append([]string{fields[id], fields[epoch]}, fields[firstSlot:]...), " ")
		for _, slots := range fields[firstSlot:] {
			switch from, to, isRange := strings.Cut(slots, "-"); {
			case strings.Contains(slots, "-<-"):
				c.importing++
			case strings.Contains(slots, "->-"):
				c.migrating++
			case isRange:
				first, _ := strconv.Atoi(from)
				last, _ := strconv.Atoi(to)
				c.slots += last - first + 1
			default:
				c.slots++
			}
		}
	}
	return c
}

// checkAlone catches the servers that rueidis takes for a single one because
// they refused CLUSTER SLOTS.
func checkAlone(ctx context.Context, node rueidis.Client) error {
	switch mode, err := greet(ctx, node); mode {
	case "sentinel":
		return refusal("the server is a sentinel; add master_set=NAME to the URL")
	case "cluster":
		return refusal("the server is part of a Cluster; reach it over TCP, as a user who may run CLUSTER SLOTS")
	default:
		return err
	}
}

// greet returns a server's mode, and an error if it is a replica. It uses HELLO,
// which unlike INFO and ROLE is open to every user.
func greet(ctx context.Context, node rueidis.Client) (mode string, err error) {
	reply, err := node.Do(ctx, node.B().Hello().Build()).AsMap()
	if _, answered := rueidis.IsRedisErr(err); answered && !IsRefusal(err) {
		return "", nil // a proxy, or a version before 6.2
	}
	field := func(name string) string {
		message := reply[name]
		text, _ := message.ToString()
		return text
	}
	if field("role") == "replica" {
		err = errReplica
	}
	return field("mode"), err
}
