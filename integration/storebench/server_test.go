package storebench

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

const (
	// addrVariable makes the test binary a server, whose heap is its own.
	addrVariable = "STOREBENCH_ADDR"
	dirVariable  = "STOREBENCH_DIR"

	readyText = "listening"
)

func TestMain(m *testing.M) {
	if addr := os.Getenv(addrVariable); addr != "" {
		fmt.Fprintln(os.Stderr, serve(addr, os.Getenv(dirVariable)))
		os.Exit(1)
	}
	m.Run()
}

// serve runs until the process is killed.
func serve(addr, dir string) error {
	store, err := engine.Open(roomy(dir))
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return errors.Join(err, store.Close())
	}
	fmt.Println(readyText)
	return errors.Join(resp.Serve(context.Background(), listener, store, resp.Options{}), store.Close())
}

// startFreshet starts a server that ends with the benchmark. Without a dir it keeps no log.
func startFreshet(b *testing.B, dir string) (addr string) {
	self, err := os.Executable()
	must(b, err)
	addr = servers.FreeAddr(b)
	cmd := exec.Command(self)
	cmd.Env = append(os.Environ(), addrVariable+"="+addr, dirVariable+"="+dir)
	program := servers.StartProgram(b, cmd)
	for timeout := time.After(patience); !strings.Contains(program.Log(), readyText); {
		select {
		case <-program.Exited():
			b.Fatalf("the server has ended:\n%s", program.Log())
		case <-timeout:
			b.Fatalf("the server does not listen after %v:\n%s", patience, program.Log())
		case <-time.After(10 * time.Millisecond):
		}
	}
	return addr
}
