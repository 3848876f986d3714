//go:build unix

package servers

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestServerKeepsItsDataThroughFaultsUntilReplaced(t *testing.T) {
	for _, kind := range []Kind{Postgres, MariaDB} {
		t.Run(kind.String(), func(t *testing.T) {
			t.Parallel()
			s := New(t, kind)
			Exec(t, s.DB(), "CREATE TABLE kept (id INT)")
			const query = "SELECT * FROM kept"

			s.Freeze(t)
			ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
			defer cancel()
			if _, err := s.DB().ExecContext(ctx, query); err == nil {
				t.Error("a frozen server answered")
			}
			s.Thaw(t)
			Exec(t, s.DB(), query)

			s.Restart(t)
			Exec(t, s.DB(), query)

			s.Kill(t)
			if s.DB().Ping() == nil {
				t.Error("a killed server answered")
			}
			s.Start(t)
			Exec(t, s.DB(), query)

			s.Replace(t)
			Exec(t, s.DB(), "CREATE TABLE kept (id INT)")
			Exec(t, s.NewDatabase(t).DB, "CREATE TABLE kept (id INT)")
		})
	}
}

func TestFrozenServerEndsWithAKilledTestBinary(t *testing.T) {
	const asChild = "FRESHET_TEST_DOOMED"
	if os.Getenv(asChild) != "" {
		s := New(t, Postgres)
		s.Freeze(t)
		fmt.Println(strings.Trim(fmt.Sprint(s.process.frozen), "[]"), s.dir)
		time.Sleep(patience)
		return
	}
	_, err := Postgres.initCommand(&Server{sandbox: sandbox{dir: t.TempDir()}})
	check(t, err)

	child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), asChild+"=1")
	out, err := child.StdoutPipe()
	check(t, err)
	check(t, child.Start())
	line, err := bufio.NewReader(out).ReadString('\n')
	check(t, child.Process.Kill())
	_ = child.Wait()
	check(t, err)

	var pids []int
	fields := strings.Fields(line)
	dir := fields[len(fields)-1]
	for _, field := range fields[:len(fields)-1] {
		pid, err := strconv.Atoi(field)
		check(t, err)
		pids = append(pids, pid)
	}
	if len(pids) < 2 {
		t.Fatalf("froze %v, want the server and its children", pids)
	}
	for deadline := time.Now().Add(patience); ; time.Sleep(50 * time.Millisecond) {
		if _, err := os.Stat(dir); err != nil && !slices.ContainsFunc(pids, alive) {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("%s or one of the processes %v is left", dir, pids)
		}
	}
}
