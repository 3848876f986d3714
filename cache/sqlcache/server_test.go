package sqlcache

import (
	"context"
	"database/sql/driver"
	"errors"
	"testing"
	"testing/synctest"
)

// A deafConnector ignores its context, and fails once it is closed.
type deafConnector chan struct{}

func (deafConnector) Driver() driver.Driver { return nil }

func (c deafConnector) Connect(context.Context) (driver.Conn, error) {
	<-c
	return nil, driver.ErrBadConn
}

func TestOpenGivesUpOnADriverThatIgnoresItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		connector := make(deafConnector)
		defer close(connector)
		if _, err := meetServer(connector); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
	})
}
