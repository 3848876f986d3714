package engine_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/engine"
)

const (
	victimVariable = "FRESHET_CRASH_DIR"
	crashWriters   = 3
	keptNumbers    = 50
)

func TestMain(m *testing.M) {
	if dir := os.Getenv(victimVariable); dir != "" {
		fmt.Fprintln(os.Stderr, writeUntilKilled(dir, os.Args[1]))
		os.Exit(1)
	}
	os.Exit(m.Run())
}

// writeUntilKilled prints each write that was acknowledged. Snapshots come as mode says.
func writeUntilKilled(dir, mode string) error {
	opts := engine.Options{Dir: dir, Fsync: engine.FsyncAlways, Logger: quiet}
	if mode == "rewrite" {
		opts.RewriteBytes = 1
	}
	s, err := engine.Open(opts)
	if err != nil {
		return err
	}
	failed := make(chan error)
	repeat := func(step func() error) {
		err := step()
		for err == nil {
			err = step()
		}
		failed <- err
	}
	for writer := range crashWriters {
		go repeat(func() error {
			n, err := countEverywhere(s, strconv.Itoa(writer))
			if err == nil {
				_, err = fmt.Println(writer, n)
			}
			return err
		})
	}
	if mode == "snapshot" {
		go repeat(func() error { return s.Snapshot(context.Background()) })
	}
	go repeat(func() error { return errOf(os.Stdin.Read(make([]byte, 1))) }) // ends with the parent
	return <-failed
}

// countEverywhere makes the next of a writer's increments in every way that could be applied twice.
func countEverywhere(s *engine.Store, writer string) (n int64, err error) {
	err = s.Atomically(func(tx engine.Keyspace) error {
		n, err = tx.IncrBy("count"+writer, 1)
		return errors.Join(err,
			errOf(tx.HIncrBy("hash", writer, 1)), errOf(tx.ZIncrBy("ranks", writer, 1)), errOf(tx.Append("text"+writer, ".")),
			errOf(tx.RPush("list"+writer, strconv.FormatInt(n, 10))), tx.LTrim("list"+writer, -keptNumbers, -1))
	})
	return n, err
}

// countOf returns a writer's count, if all of its keys agree on it.
func countOf(t *testing.T, s *engine.Store, writer string) int {
	t.Helper()
	count, _, countErr := s.Get("count" + writer)
	field, _, fieldErr := s.HGet("hash", writer)
	score, _, scoreErr := s.ZScore("ranks", writer)
	must(t, errors.Join(countErr, fieldErr, scoreErr))
	n, numbers := got(s.StrLen("text"+writer))(t), got(s.LRange("list"+writer, 0, -1))(t)
	agree := count == field && score == float64(n) && len(numbers) == min(n, keptNumbers) && (n == 0) == (count == "")
	for i, number := range numbers {
		agree = agree && number == strconv.Itoa(n-len(numbers)+1+i) && count == strconv.Itoa(n)
	}
	if !agree {
		t.Fatalf("writer %s has the count %q, the field %q, the score %v, the length %d and the list %v", writer, count, field, score, n, numbers)
	}
	return n
}

// killAfter lets a process make so many writes, and notes the last of each writer in acknowledged.
func killAfter(t *testing.T, dir, mode string, writes int, pause time.Duration, acknowledged []int) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	victim, complaint := exec.CommandContext(ctx, got(os.Executable())(t), mode), new(strings.Builder)
	victim.Env, victim.Stderr = append(os.Environ(), victimVariable+"="+dir), complaint
	lines := bufio.NewReader(got(victim.StdoutPipe())(t))
	must(t, errors.Join(errOf(victim.StdinPipe()), victim.Start()))
	for ; ; writes-- {
		if writes == 0 {
			time.Sleep(pause) // or it would always die just after a sync
			must(t, victim.Process.Kill())
		}
		var writer, n int
		if _, err := fmt.Fscanln(lines, &writer, &n); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			t.Fatal(err)
		}
		acknowledged[writer] = n
	}
	if err := victim.Wait(); writes > 0 || complaint.Len() > 0 {
		t.Fatalf("the process ended with %v: %s", err, complaint)
	}
}

func TestKilledProcessLosesNoAcknowledgedWriteAndRepeatsNone(t *testing.T) {
	dir, random := t.TempDir(), rand.New(rand.NewPCG(1, 0))
	counts, interrupted := make([]int, crashWriters), map[string]int{}
	for round := range 200 {
		mode := []string{"snapshot", "rewrite", "log"}[round%3]
		killAfter(t, dir, mode, 1+random.IntN(30), time.Duration(random.IntN(2000))*time.Microsecond, counts)
		if files := got(filepath.Glob(filepath.Join(dir, "*.tmp")))(t); len(files) > 0 {
			interrupted[mode]++
		}
		// A copy leaves the repair to the next process.
		copied := t.TempDir()
		must(t, os.CopyFS(copied, os.DirFS(dir)))
		s := openStore(t, engine.Options{Dir: copied, Logger: quiet})
		for writer, acknowledged := range counts {
			if counts[writer] = countOf(t, s, strconv.Itoa(writer)); counts[writer] != acknowledged && counts[writer] != acknowledged+1 {
				t.Fatalf("in round %d writer %d has %d writes, and %d were acknowledged", round, writer, counts[writer], acknowledged)
			}
		}
		must(t, s.Close())
	}
	t.Logf("the writers reached %v; kills with a snapshot half written: %v", counts, interrupted)
	if interrupted["snapshot"] == 0 || interrupted["rewrite"] == 0 {
		t.Error("too few kills fell inside a snapshot")
	}
}
