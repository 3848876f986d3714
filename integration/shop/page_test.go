package shop

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

var screenshot = flag.String("screenshot", "", "use the page for a minute, and save a PNG of it in this `file`")

func TestPage(t *testing.T) {
	t.Parallel()
	b := newTab(t)
	db := sharedPostgres.Get(t).NewDatabase(t)
	s := start(t, db.DSN).serving()
	b.do(chromedp.EmulateViewport(1200, 900), chromedp.Navigate(s.url))
	b.await(`$("#status").textContent == "Feed live" && $("#setup").textContent == "on PostgreSQL"`)

	// A stored name stays text.
	markup := `<img src="/planted" onerror="document.title=1"><b>&amp;</b>` + strings.Repeat("W", 100)
	servers.Exec(t, db.DB, "UPDATE shop_products SET name = '"+markup+"' WHERE id = 1")
	b.await(fmt.Sprintf(`$("#best-sellers .name")?.textContent == %q`, markup))

	// The visitors alone give each chart something to draw.
	b.await(`$("#requests").textContent.match(/^[1-9]/) && $("#ratio").textContent.endsWith("%") && $("#lag").textContent.endsWith("s")`)
	b.await(`["requests", "queries", "ratio", "lag"].every((name) => $("polyline." + name)?.getBBox().width > 0)`)

	// All controls work by keyboard, in the order of the page.
	b.do(chromedp.KeyEvent(kb.Tab), chromedp.KeyEvent(" "))
	b.expect(`document.activeElement.id == "visitors" && !$("#visitors").checked`)
	for _, button := range []struct{ id, story string }{
		{"change", `^Fresh after [\d.]+\sm?s<img src=.* went from \$39.50 to \$40.75`},
		{"stampede", `^1,000 callers, 1 query`},
		{"flood", `^5,000 keys, \d+ quer.*answered [45],\d{3}`},
		{"expire", `^[\d,]+ queries, [1-8] at a time[\d,]+ entries dropped`},
	} {
		b.do(chromedp.KeyEvent(kb.Tab), chromedp.KeyEvent(kb.Enter))
		b.await(fmt.Sprintf(`$("output[for=%s]").textContent`, button.id))
		b.expect(fmt.Sprintf(`document.activeElement.id == %q && $("output[for=%[1]s]").textContent.match(/%s/)`, button.id, button.story))
	}
	b.do(chromedp.KeyEvent(kb.Tab), chromedp.KeyEvent(kb.Enter))
	b.await(`$("#best-sellers .sold").textContent == "126" && $("#best-sellers .price").textContent == "$40.75"`)
	b.expect(`document.activeElement == $("#best-sellers button")`)
	b.await(`$("text.mark")?.textContent == "expire"`)
	b.expect(`!$("main img") && document.title == "Freshet shop"`)

	for _, width := range []int64{320, 700, 1000} {
		b.do(chromedp.EmulateViewport(width, 700))
		b.expect(`document.documentElement.scrollWidth <= document.documentElement.clientWidth`)
	}

	requests, complaints := b.noted()
	if len(requests) == 0 || len(complaints) > 0 {
		t.Errorf("%d requests were seen, and the browser complained: %q", len(requests), complaints)
	}
	for _, url := range requests {
		if !strings.HasPrefix(url, s.url+"/") || strings.Contains(url, "planted") {
			t.Errorf("the page requested %s", url)
		}
	}

	// The policy would stop a mistake in the page's own script.
	b.expect(`(() => { try { $("h2").innerHTML = "<i>x</i>" } catch { return true } })()`)

	s.stop()
	b.await(`$("#status").textContent == "The shop does not answer"`)
	b.do(chromedp.Click("#flood"))
	b.await(`$("output[for=flood].failed")?.textContent.includes("does not answer")`)
}

func TestScreenshot(t *testing.T) {
	if *screenshot == "" {
		t.Skip("it takes a minute, and runs only with -screenshot")
	}
	b := newTab(t)
	b.do(chromedp.EmulateViewport(1200, 600), chromedp.Navigate(start(t, "").serving().url), chromedp.Sleep(14*time.Second))
	for _, button := range []string{"#change", "#stampede", "#flood", "#expire"} {
		b.do(chromedp.Click(button), chromedp.Sleep(12*time.Second))
	}
	b.expect(`!$(".failed")`)
	picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
	must(t, err)
	must(t, os.WriteFile(*screenshot, picture, 0o644))
}
