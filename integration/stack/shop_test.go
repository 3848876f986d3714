package stack_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"
)

// A shop is one instance, reached through its published port.
type shop struct {
	*project
	name, url string
}

func (p *project) shop(name string) shop {
	p.t.Helper()
	p.await(name+" to be healthy", func() bool { return p.inspect("{{.State.Health.Status}}", name) == "healthy" })
	return shop{p, name, "http://" + p.run("port", name, "8080")}
}

type stats struct {
	Live          bool
	Hits, Queries int64
}

// A reading is one request for product 1.
type reading struct {
	began     time.Time
	price     int
	hit, live bool
}

func (s shop) read() reading {
	s.t.Helper()
	before := get[stats](s, "/api/stats")
	began := time.Now()
	product := get[struct {
		Price int `json:"price_cents"`
	}](s, "/api/products/1")
	after := get[stats](s, "/api/stats")
	return reading{began, product.Price, after.Hits > before.Hits && after.Queries == before.Queries, after.Live}
}

// awaitHit reads until the price comes from memory. From the time due on, no other price may be served.
func (s shop) awaitHit(price int, due time.Time) {
	s.t.Helper()
	s.await(fmt.Sprintf("%s to serve the price %d as a hit", s.name, price), func() bool {
		r := s.readFresh(price, due)
		return r.price == price && r.hit && r.live
	})
}

func (s shop) readFresh(price int, due time.Time) reading {
	s.t.Helper()
	r := s.read()
	if r.price != price && r.began.After(due) {
		s.t.Fatalf("%s served the price %d, %v after %d was due (hit: %t, live: %t)", s.name, r.price, r.began.Sub(due), price, r.hit, r.live)
	}
	return r
}

func get[T any](s shop, path string) (answer T) {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(s.ctx, patience)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.url+path, nil)
	if err != nil {
		s.t.Fatal(err)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		s.t.Fatalf("%s: %v", s.name, err)
	}
	defer response.Body.Close()
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil || response.StatusCode != http.StatusOK {
		s.t.Fatalf("%s answered %s with %s: %v", s.name, path, response.Status, err)
	}
	return answer
}
