package bus

import (
	"context"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// OpenBucket looks up the bucket of leases and catalogs.
func (b *Bus) OpenBucket(ctx context.Context) (jetstream.KeyValue, error) {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	bucket, err := b.JS.KeyValue(ctx, b.Name.Bucket())
	if err != nil {
		return nil, fmt.Errorf("bucket %s: %w", b.Name.Bucket(), err)
	}
	return bucket, nil
}

// EnsureBucket is OpenBucket for those who may create it.
func (b *Bus) EnsureBucket(ctx context.Context) (jetstream.KeyValue, error) {
	// This is a bucket as package jetstream makes them, but that only its leader
	// answers reads: a replica's answer may be old.
	_, err := b.EnsureStream(ctx, jetstream.StreamConfig{
		Name:              "KV_" + b.Name.Bucket(),
		Subjects:          []string{"$KV." + b.Name.Bucket() + ".>"},
		MaxMsgsPerSubject: 1,
		MaxBytes:          64 << 20,
		Discard:           jetstream.DiscardNew,
		AllowRollup:       true,
		DenyDelete:        true,
	})
	if err != nil {
		return nil, err
	}
	return b.OpenBucket(ctx)
}
