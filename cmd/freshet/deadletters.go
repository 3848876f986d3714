package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/cli"
	"github.com/freshet-cache/freshet/internal/daemon"
	"github.com/freshet-cache/freshet/internal/render"
	"github.com/freshet-cache/freshet/internal/retry"
)

// letters holds the flags that the actions of deadletters share.
type letters struct {
	nats      daemon.NATS
	selection retry.Selection
	json, all bool
}

func deadLetters() cli.Command {
	var l letters
	flags := append(toolFlags(&l.nats, &l.json), cli.Flag{
		Name: "target", Value: "NAME", Set: cli.Parsed(&l.selection.Target, targetName),
		Help: "Only this target's. That of --delete is called redis.",
	}, cli.Flag{
		Name: "id", Value: "LIST", Set: l.addIDs,
		Help: "Only those with these ids, as in 7,12.",
	})
	check := func() error { return checkNATS(&l.nats) }
	return cli.Command{
		Name:    "deadletters",
		Summary: "list, retry or purge the deletes that failed their last try",
		About:   "A dead letter is a delete that failed its last try, so its target may hold a stale value.",
		Actions: []cli.Command{{
			Name: "list", Summary: "print them, oldest first (the default)", Flags: flags, Check: check, Run: l.list,
			About: "Prints the dead letters, oldest first. They hold the values of watched columns.",
		}, {
			Name: "retry", Summary: "give them all their tries again", Flags: flags, Check: check, Run: l.apply(retry.Retry, "retried"),
			About: "Moves dead letters, by default all, back to their targets' queues, with all their tries.",
		}, {
			Name: "purge", Summary: "remove them for good", Check: l.checkPurge, Run: l.apply(retry.Purge, "purged"),
			About: "Removes dead letters for good: their deletes never happen. It needs --target, --id or --all.",
			Flags: append(slices.Clone(flags), cli.Flag{Name: "all", Set: cli.Switch(&l.all), Help: "Every dead letter of every target."}),
		}},
	}
}

func targetName(text string) (string, error) {
	name, err := bus.ParseName(text)
	return string(name), err
}

func (l *letters) addIDs(list string) error {
	for text := range strings.SplitSeq(list, ",") {
		// An empty list is refused too: from a script's empty variable, it would select everything.
		id, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64)
		if err != nil {
			return errors.New("expected the numbers that list prints, separated by commas")
		}
		l.selection.IDs = append(l.selection.IDs, id)
	}
	return nil
}

func (l *letters) checkPurge() error {
	if some := l.selection.Target != "" || len(l.selection.IDs) > 0; some == l.all {
		return errors.New("say what to purge: either --target or --id, or else --all")
	}
	return checkNATS(&l.nats)
}

// visit keeps a mistyped name from passing for one without dead letters.
func (l *letters) visit(ctx context.Context, use func(*bus.Bus) error) error {
	return l.nats.Visit(ctx, func(b *bus.Bus) error {
		if _, err := b.OpenLog(ctx); errors.Is(err, bus.ErrNoStream) {
			if depths, _ := retry.ReadDepths(ctx, b); len(depths) == 0 {
				return fmt.Errorf("this NATS holds nothing under the name %s; check --name and --nats", b.Name)
			}
		}
		return use(b)
	})
}

func (l *letters) list(ctx context.Context) error {
	out := render.Letters{Out: os.Stdout, JSON: l.json}
	err := l.visit(ctx, func(b *bus.Bus) error { return retry.List(ctx, b, l.selection, out.Write) })
	if err == nil {
		err = out.End()
	}
	if errors.Is(err, syscall.EPIPE) { // as from head, which has seen enough
		return nil
	}
	return err
}

// apply prints the count after a failure too, if it got anywhere.
func (l *letters) apply(action func(context.Context, *bus.Bus, retry.Selection) (uint64, error), verb string) func(context.Context) error {
	return func(ctx context.Context) error {
		return l.visit(ctx, func(b *bus.Bus) error {
			n, err := action(ctx, b, l.selection)
			if err != nil && n == 0 {
				return err
			}
			out := render.Letters{Out: os.Stdout, JSON: l.json}
			return errors.Join(err, out.Count(verb, n))
		})
	}
}
