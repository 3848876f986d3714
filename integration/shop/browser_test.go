package shop

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/freshet-cache/freshet/integration/internal/contract"
)

// A tab is a page in a headless browser of its own.
type tab struct {
	t   *testing.T
	ctx context.Context

	mu                   sync.Mutex // guards the rest
	requests, complaints []string
}

// findBrowser looks where scripts/install-test-deps.sh looks.
func findBrowser(t *testing.T) string {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome", "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	const missing = "no browser was found; run make test, or install the package chromium"
	if os.Getenv("FRESHET_REQUIRE_SERVERS") == "1" {
		t.Fatal(missing)
	}
	t.Skip(missing)
	return ""
}

func newTab(t *testing.T) *tab {
	options := slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(findBrowser(t)),
		chromedp.DisableGPU,
		// Containers seldom allow the sandbox, and only the shop's own page is opened.
		chromedp.NoSandbox,
		// The browser can reach loopback and nothing else.
		chromedp.Flag("disable-background-networking", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	})
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	b := &tab{t: t}
	b.ctx, cancel = chromedp.NewContext(ctx, chromedp.WithListener(b.note))
	t.Cleanup(cancel)
	return b
}

func (b *tab) note(event any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch e := event.(type) {
	case *network.EventRequestWillBeSent:
		b.requests = append(b.requests, e.Request.URL)
	case *runtime.EventExceptionThrown:
		b.complaints = append(b.complaints, fmt.Sprintf("%+v: %+v", e.ExceptionDetails, e.ExceptionDetails.Exception))
	case *log.EventEntryAdded: // failed requests, bad SVG, and what the Content-Security-Policy blocks
		if e.Entry.Level == "error" {
			b.complaints = append(b.complaints, e.Entry.Text)
		}
	}
}

func (b *tab) noted() (requests, complaints []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.requests), slices.Clone(b.complaints)
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	must(b.t, chromedp.Do(b.ctx, steps...))
}

// holds evaluates a condition in JavaScript, where $ is document.querySelector.
func (b *tab) holds(condition string) bool {
	b.t.Helper()
	ok, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool]("(($) => Boolean("+condition+"))((s) => document.querySelector(s))"))
	must(b.t, err)
	return ok
}

func (b *tab) expect(condition string) {
	b.t.Helper()
	if !b.holds(condition) {
		b.t.Errorf("this does not hold: %s", condition)
	}
}

func (b *tab) await(condition string) {
	b.t.Helper()
	contract.Eventually(b.t, condition, func() bool { return b.holds(condition) })
}
