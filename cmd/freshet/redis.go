package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/freshet-cache/freshet/internal/cli"
	"github.com/freshet-cache/freshet/internal/daemon"
	"github.com/freshet-cache/freshet/internal/retry"
	"github.com/freshet-cache/freshet/internal/tier"
)

func redisFlags(redis *daemon.Redis) []cli.Flag {
	const mostTries, longestDelay = 1_000_000, 24 * time.Hour
	return []cli.Flag{{
		Name: "redis", Value: "URL", Set: redis.SetURL,
		Help: "A Redis server, Sentinel group or Cluster, as in redis://:password@host:6379/0.\n" +
			"The sidecar keeps the services' shared tier there fresh, and applies --delete.",
	}, {
		Name: "redis-prefix", Value: "TEXT", Set: redis.SetPrefix,
		Help: "What starts the shared tier's keys: the services' redistier.Config.Prefix. The default is " + tier.DefaultPrefix + ".",
	}, {
		Name: "delete", Value: "TABLE=KEY", Set: redis.AddTemplates,
		Help: "Deletes a row's key in --redis when the row changes, as in 'users=user:{id}'.\n" +
			"Repeat the flag for several; in the variable, give each a line of its own.",
	}, {
		Name: "tries", Value: "N", Set: cli.Number(&redis.Tries, mostTries),
		Help: fmt.Sprintf("How often a delete is tried before it becomes a dead letter. The default is %d.", retry.DefaultTries),
	}, {
		Name: "retry-min-delay", Value: "TIME", Set: cli.Duration(&redis.MinDelay, time.Millisecond, longestDelay),
		Help: fmt.Sprintf("The pause after the first try, which then doubles. The default is %v.", retry.DefaultMinDelay),
	}, {
		Name: "retry-max-delay", Value: "TIME", Set: cli.Duration(&redis.MaxDelay, time.Millisecond, longestDelay),
		Help: fmt.Sprintf("The longest pause between tries. The default is %v.", retry.DefaultMaxDelay),
	}}
}

func checkRedis(redis *daemon.Redis) error {
	switch deletes := len(redis.Templates) > 0; {
	case deletes && redis.Server == nil:
		return errors.New("--delete needs --redis")
	case redis.Prefix != "" && redis.Server == nil:
		return errors.New("--redis-prefix needs --redis")
	case !deletes && (redis.Tries != 0 || redis.MinDelay != 0 || redis.MaxDelay != 0):
		return errors.New("--tries, --retry-min-delay and --retry-max-delay need --delete")
	case redis.MaxDelay != 0 && redis.MinDelay > redis.MaxDelay:
		return errors.New("--retry-min-delay is longer than --retry-max-delay")
	}
	return nil
}
