package bus

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/wire"
)

// maxCatalog bounds a catalog's JSON: some 100,000 columns.
const maxCatalog = 4 << 20

var errNoCatalog = errors.New("the catalog that the message names is not in the bucket")

// catalogKey spreads catalogs over sixteen places by the first digit of their
// identity. So old ones stay for readers that lag, and nobody has to remove them.
func catalogKey(id string, part int) string { return fmt.Sprintf("catalog.%.1s.%d", id, part) }

// PutCatalog stores catalog in parts that fit a message, and returns its identity.
func (b *Bus) PutCatalog(ctx context.Context, catalog *binlog.Catalog) (id string, err error) {
	data := wire.EncodeCatalog(catalog)
	if len(data) > maxCatalog {
		return "", fmt.Errorf("the description of the watched tables takes %d bytes, and the limit is %d; watch fewer tables under one name", len(data), maxCatalog)
	}
	bucket, err := b.EnsureBucket(ctx)
	if err != nil {
		return "", err
	}
	id = wire.CatalogID(data)
	for i, part := range slices.Collect(slices.Chunk(data, b.MessageLimit())) {
		brief, cancel := context.WithTimeout(ctx, RequestTimeout)
		_, err = bucket.Put(brief, catalogKey(id, i), part)
		if cancel(); err != nil {
			return "", fmt.Errorf("storing the catalog: %w", err)
		}
	}
	return id, nil
}

// Catalog reads the catalog with the given identity.
func (b *Bus) Catalog(ctx context.Context, id string) (*binlog.Catalog, error) {
	bucket, err := b.OpenBucket(ctx)
	var data []byte
	for i := 0; err == nil && len(data) <= maxCatalog; i++ {
		var part jetstream.KeyValueEntry
		brief, cancel := context.WithTimeout(ctx, RequestTimeout)
		part, err = bucket.Get(brief, catalogKey(id, i))
		if cancel(); err != nil {
			break
		}
		if data = append(data, part.Value()...); wire.CatalogID(data) == id {
			return wire.DecodeCatalog(data)
		}
	}
	if err == nil || errors.Is(err, jetstream.ErrKeyNotFound) || errors.Is(err, jetstream.ErrInvalidKey) || errors.Is(err, jetstream.ErrBucketNotFound) {
		return nil, errNoCatalog
	}
	return nil, fmt.Errorf("reading the catalog: %w", err)
}

// LacksCatalog reports whether the bucket is sure not to hold a catalog.
func (b *Bus) LacksCatalog(ctx context.Context, id string) bool {
	_, err := b.Catalog(ctx, id)
	return errors.Is(err, errNoCatalog)
}
