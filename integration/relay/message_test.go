package relay

import (
	"fmt"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/internal/wire"
)

func TestUnreadableMessageDropsEverythingAndStopsNothing(t *testing.T) {
	withAndWithoutSidecar(t, func(t *testing.T, r rig) {
		b, other, s := r.connect(), r.service(), r.service()
		users, pages := s.byID("users"), newProbe(s, cache.Config[string, int64]{Name: "pages"}, "home")
		for _, subject := range []string{r.name.Changes(), r.name.Invalidations()} {
			for _, message := range []nats.Msg{
				{Data: []byte("\xffgarbage")}, {}, {Header: nats.Header{"Note": {"only a header"}}},
				{Data: []byte(`{"version":2,"term":1,"changes":[]}`)}, {Data: []byte(`{"version":1,"invalidations":[{"table":7}]}`)},
			} {
				message.Subject = subject
				_, err := b.JS.PublishMsg(bounded(t), &message)
				must(t, err)
				users.expectDropped(1, 2, 3)
				pages.expectDropped("home")
				other.spread(cache.Rows("users", "id", 2))
				users.expectDropped(2)
			}
		}
		if n := s.Stats().Widenings[binlog.CauseUnknownEvent]; n != 10 {
			t.Errorf("%d widenings were counted, want 10", n)
		}
	})
}

func TestMessageWithAnUnknownCatalogStopsNothing(t *testing.T) {
	withAndWithoutSidecar(t, func(_ *testing.T, r rig) {
		b, users := r.connect(), r.service().byID("users")
		for _, catalog := range []string{"0123456789abcdef", "*"} {
			r.publish(b, r.name.Changes(), `{"version":1,"term":99999999999999999,"catalog":"`+catalog+`","changes":[]}`)
			if r.db != nil {
				users.expectDropped(1, 2, 3)
			}
			r.service().spread(cache.Rows("users", "id", 2))
			users.expectDropped(2)
		}
	})
}

func TestUnreadableBarrierRequestIsAnswered(t *testing.T) {
	r := newRig(t).withDatabase()
	l, b := r.lead(), r.connect()
	must(t, b.Conn.Publish(r.name.Barrier(), []byte("with nowhere to answer")))
	for _, request := range []string{"", "\xffgarbage", `{"version":2}`, `{"patience_ms":9223372036854775807}`, `{"patience_ms":-1}`} {
		if answer := r.ask(b, request); answer.Term != l.Stats().Term {
			t.Errorf("%q got %+v", request, answer)
		}
	}
}

func TestBatchAndCatalogLargerThanAMessageArriveWhole(t *testing.T) {
	const maxPayload, count, width = 4096, 150, 12
	r := newRig(t, fmt.Sprint("max_payload: ", maxPayload)).withDatabase()
	var columns, values, want []string
	for i := range count {
		values, want = append(values, fmt.Sprintf("(%d)", i)), append(want, fmt.Sprintf("insert orders (id=%d)", i))
	}
	for i := range width {
		columns = append(columns, fmt.Sprint(strings.Repeat("c", 2*maxPayload/width), i))
	}
	r.exec("CREATE TABLE wide (id INTEGER PRIMARY KEY, "+strings.Join(columns, ", ")+")", "CREATE INDEX wide_all ON wide ("+strings.Join(columns, ", ")+")")
	r.lead()
	feed := r.follow()
	if catalog := feed.Catalog(); len(catalog.Table("wide").Columns) != width+1 || len(wire.EncodeCatalog(catalog)) < 2*maxPayload {
		t.Errorf("the catalog is %+v", catalog)
	}
	r.exec("INSERT INTO orders VALUES " + strings.Join(values, ", "))
	feed.Expect(t, want...)
	r.exec("BEGIN", "INSERT INTO orders VALUES (-1)", "INSERT INTO wide (id) VALUES (1)", "INSERT INTO orders VALUES (-2)", "COMMIT")
	feed.Expect(t, "insert orders (id=-1)", "table wide: oversized", "insert orders (id=-2)")
}

func TestInvalidationsLargerThanAMessageArrive(t *testing.T) {
	r := newRig(t, "max_payload: 4096")
	a, b := r.service(), r.service()
	users, orders := b.byID("users"), b.byID("orders")
	many := []cache.Dependency{cache.Rows("orders", "id", strings.Repeat("9", 5000))}
	for id := 1000; id > 1; id-- {
		many = append(many, cache.Rows("users", "id", id))
	}
	a.spread(many...)
	users.expectDropped(2, 3)
	orders.expectDropped(1, 2, 3)
}

func TestPlainSinkGetsInvalidationsAsChanges(t *testing.T) {
	withAndWithoutSidecar(t, func(t *testing.T, r rig) {
		s := r.service()
		feed := contract.FollowHead(t, r.subscribe())
		s.spread(cache.Rows("users", "id", 2), cache.Table("orders"))
		newProbe(s, cache.Config[string, int64]{Name: "pages"}).spread("home")
		feed.Expect(t, "delete users (id=2): invalidate", "table orders: invalidate")
	})
}
