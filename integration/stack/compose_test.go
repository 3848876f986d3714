package stack_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"
)

const (
	root = "../.."
	// upTimeout includes pulling the images and compiling ours.
	upTimeout      = time.Hour
	commandTimeout = 3 * time.Minute
	// patience bounds every wait for what has no promised time.
	patience = time.Minute
)

// A project is a private copy of the stack, with its own name, ports and volumes.
type project struct {
	t       *testing.T
	ctx     context.Context
	name    string
	compose []string
	env     []string
}

// up starts the stack by the given Compose command. The end of the test removes it.
func up(ctx context.Context, t *testing.T, command string) *project {
	name := "freshet-test-" + strings.ToLower(rand.Text()[:8])
	p := &project{
		t: t, ctx: ctx, name: name,
		compose: append(findCompose(ctx, t), "--file", "docker-compose.yml", "--project-name", name),
		env:     append(os.Environ(), "STACK_SHOP_A_PORT=0", "STACK_SHOP_B_PORT=0", "STACK_SIDECAR_PORT=0", "COMPOSE_PROFILES="),
	}
	if *standins {
		for _, name := range []string{"mariadb", "postgres", "nats", "redis", "go"} {
			if variable := "STACK_" + strings.ToUpper(name) + "_IMAGE"; os.Getenv(variable) == "" {
				p.env = append(p.env, variable+"=freshet-standin:"+name)
			}
		}
	}
	t.Cleanup(p.down)
	t.Log("building and starting:", strings.Join(p.compose, " "))
	if _, err := p.execute(upTimeout, slices.Concat(p.compose, strings.Fields(command))); err != nil {
		t.Fatal(err)
	}
	return p
}

func findCompose(ctx context.Context, t *testing.T) []string {
	if given := strings.Fields(os.Getenv("COMPOSE")); len(given) > 0 {
		return given
	}
	if exec.CommandContext(ctx, "docker", "compose", "version").Run() == nil {
		return []string{"docker", "compose"}
	}
	if _, err := exec.LookPath("docker-compose"); err != nil {
		t.Fatal("neither docker compose nor docker-compose is installed; install one, or name the command in COMPOSE")
	}
	return []string{"docker-compose"}
}

func (p *project) down() {
	interrupted := p.ctx.Err() != nil
	p.ctx = context.WithoutCancel(p.ctx)
	all := slices.Concat(p.compose, []string{"--profile", "postgres"})
	if p.t.Failed() && !interrupted {
		logs, err := p.execute(commandTimeout, slices.Concat(all, []string{"logs", "--no-color", "--tail", "30"}))
		if err != nil {
			logs = err.Error()
		}
		p.t.Log("the containers' logs:\n" + logs)
	}
	p.t.Log("taking the stack down")
	// After an interrupt the engine goes on starting containers, and down misses one that is half way.
	p.await("the stack to be gone", func() bool {
		_, err := p.execute(commandTimeout, slices.Concat(all, []string{"down", "--volumes", "--remove-orphans"}))
		if err != nil {
			p.t.Log(err)
		}
		return err == nil && p.must([]string{"docker", "ps", "--all", "--quiet", "--filter", "name=" + p.name}) == ""
	})
	// With --rmi, Compose v2 removes the tags of our one image all at once, and now and then fails.
	if tags := strings.Fields(p.must([]string{"docker", "images", "--format", "{{.Repository}}", p.name + "*"})); len(tags) > 0 {
		p.must(append([]string{"docker", "rmi"}, tags...))
	}
}

// run gives Compose a command that must succeed, and returns its output.
func (p *project) run(args ...string) string {
	p.t.Helper()
	return p.must(slices.Concat(p.compose, args))
}

// inspect returns a line for each of the services' containers, or of all, in the format of "docker inspect".
func (p *project) inspect(format string, services ...string) string {
	p.t.Helper()
	ids := strings.Fields(p.run(append([]string{"--profile", "postgres", "ps", "--quiet"}, services...)...))
	return p.must(append([]string{"docker", "inspect", "--format", format}, ids...))
}

func (p *project) must(command []string) string {
	p.t.Helper()
	out, err := p.execute(commandTimeout, command)
	if err != nil {
		p.t.Fatal(err)
	}
	return out
}

func (p *project) execute(limit time.Duration, command []string) (string, error) {
	ctx, cancel := context.WithTimeout(p.ctx, limit)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = root, p.env, &stdout, &stderr
	// Killed, Compose could not end the build that it has started.
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
	cmd.WaitDelay = 20 * time.Second
	if err := cmd.Run(); err != nil {
		return "", fmt.Errorf("%s: %w\n%s%s", strings.Join(command, " "), err, &stdout, &stderr)
	}
	return strings.TrimSpace(stdout.String()), nil
}

func (p *project) await(what string, done func() bool) {
	p.t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			p.t.Fatalf("waited %v for %s", patience, what)
		}
	}
}
