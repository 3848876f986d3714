package bus

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// RequestTimeout bounds one request to JetStream. One that is lost, as in a
	// cluster's election, is best sent again soon.
	RequestTimeout = 2 * time.Second
	// maxMessage is the stream's limit, and usualMessage where publishers split.
	maxMessage, usualMessage = 1 << 20, 256 << 10
)

// ErrDisconnected reports that there is no connection to NATS just now.
var ErrDisconnected = errors.New("not connected to NATS")

// Config says where the bus is.
type Config struct {
	// URL holds one or more URLs, with commas between them. The default is nats.DefaultURL.
	URL  string
	Name Name
	// Options come after the bus's own, but for those on which it relies.
	Options []nats.Option
	Storage Storage
	Logger  *slog.Logger
}

// A Bus is a connection to NATS on behalf of one database.
type Bus struct {
	Conn    *nats.Conn
	JS      jetstream.JetStream
	Name    Name
	Storage Storage
	Log     *slog.Logger

	deletions   deletions
	adjustments adjustments
}

// Connect fails if the configuration is wrong or NATS refuses it. If NATS is
// only down it succeeds, and the bus connects as soon as it can.
func Connect(ctx context.Context, config Config) (*Bus, error) {
	b := &Bus{Name: cmp.Or(config.Name, DefaultName), Storage: config.Storage, Log: cmp.Or(config.Logger, slog.Default())}
	address := cmp.Or(config.URL, nats.DefaultURL)
	if err := cmp.Or(ctx.Err(), checkURLs(address)); err != nil {
		return nil, err
	}
	options := slices.Concat(b.defaults(), config.Options, []nats.Option{
		nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(),
		nats.ReconnectBufSize(-1), // what is sent late would only confuse those who have retried
	})
	if err := checkOptions(options); err != nil {
		return nil, err
	}
	var err error
	if b.Conn, err = nats.Connect(address, options...); err != nil && !isRefusal(err) {
		b.Log.WarnContext(ctx, "freshet: NATS cannot be reached yet; trying on", "error", err)
		b.Conn, err = nats.Connect(address, append(options, nats.RetryOnFailedConnect(true))...)
	}
	if err != nil {
		return nil, fmt.Errorf("connecting to NATS: %w; check the credentials and the TLS settings", err)
	}
	if b.JS, err = jetstream.New(b.Conn, jetstream.WithDefaultTimeout(RequestTimeout)); err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

func (b *Bus) defaults() []nats.Option {
	return []nats.Option{
		nats.Name("freshet"), nats.NoCallbacksAfterClientClose(),
		nats.ReconnectWait(200 * time.Millisecond), nats.ReconnectJitter(200*time.Millisecond, 200*time.Millisecond),
		nats.PingInterval(time.Second), nats.MaxPingsOutstanding(3), nats.FlusherTimeout(RequestTimeout),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			b.Log.Warn("freshet: lost the connection to NATS", "error", err)
		}),
		nats.ReconnectHandler(func(*nats.Conn) { b.Log.Info("freshet: connected to NATS") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			b.Log.Warn("freshet: NATS reports an error", "error", err)
		}),
	}
}

// checkURLs comes first because the errors of package url quote the password.
func checkURLs(list string) error {
	for i, address := range strings.Split(list, ",") {
		if address = strings.TrimSpace(address); !strings.Contains(address, "://") {
			address = "nats://" + address
		}
		parsed, err := url.Parse(address)
		if err != nil || parsed.Hostname() == "" || !slices.Contains([]string{"nats", "tls", "ws", "wss"}, parsed.Scheme) ||
			strings.Contains(parsed.Path+parsed.RawQuery+parsed.Fragment, "@") {
			return fmt.Errorf("NATS URL %d is not like nats://user:password@host:4222 or tls://host:4222; "+
				"percent-encode any punctuation in a password", i+1)
		}
	}
	return nil
}

// checkOptions tells a file that cannot be read from a server that is down.
func checkOptions(options []nats.Option) error {
	trial := nats.GetDefaultOptions()
	for _, option := range options {
		if option == nil {
			continue
		}
		if err := option(&trial); err != nil {
			return fmt.Errorf("a NATS option is wrong: %w", err)
		}
	}
	return nil
}

func isRefusal(err error) bool {
	return slices.ContainsFunc([]error{
		nats.ErrAuthorization, nats.ErrAuthExpired, nats.ErrAuthRevoked, nats.ErrAccountAuthExpired,
		nats.ErrSecureConnWanted, nats.ErrSecureConnRequired, nats.ErrTLS, nats.ErrNkeysNotSupported, os.ErrNotExist,
	}, func(refusal error) bool { return errors.Is(err, refusal) }) ||
		errors.As(err, new(*tls.CertificateVerificationError)) || strings.Contains(err.Error(), "remote error: tls:")
}

// MessageLimit returns the size at which to split what is published.
func (b *Bus) MessageLimit() int {
	const headers = 512
	if most := b.Conn.MaxPayload(); most > 2*headers {
		return min(int(most)-headers, usualMessage)
	}
	return usualMessage
}

// Publish stores a message in the stream that takes subject, and returns its
// sequence number. After an error it may be stored all the same.
func (b *Bus) Publish(ctx context.Context, subject string, data []byte, options ...jetstream.PublishOpt) (uint64, error) {
	if !b.Conn.IsConnected() {
		return 0, ErrDisconnected
	}
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	ack, err := b.JS.Publish(ctx, subject, data, append(options, jetstream.WithRetryAttempts(0))...)
	if err != nil {
		return 0, fmt.Errorf("publishing to %s: %w", subject, err)
	}
	return ack.Sequence, nil
}

// Close ends the connection.
func (b *Bus) Close() { b.Conn.Close() }
