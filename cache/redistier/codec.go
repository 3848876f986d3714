package redistier

import (
	"bytes"
	"reflect"

	"github.com/freshet-cache/freshet/internal/tier"
	"github.com/freshet-cache/freshet/internal/valuecodec"
)

// A Codec writes and reads values in place of the default. It must return each
// value as it was given, and be safe for concurrent use. A value that it fails
// to write is not shared, and one that it fails to read is a miss.
type Codec interface {
	// Format names the encoding and its version. Services share entries only if
	// they agree in it, and in the shape of the value's type.
	Format() string
	// Marshal and Unmarshal get a pointer to a cache's type of value.
	Marshal(pointer any) ([]byte, error)
	Unmarshal(data []byte, pointer any) error
}

func (c Config) codecFor(value reflect.Type) (tier.Codec, error) {
	if c.Codec == nil {
		return valuecodec.For(value)
	}
	return ownCodec{codec: c.Codec, fingerprint: valuecodec.Fingerprint(value) + " " + c.Codec.Format()}, nil
}

type ownCodec struct {
	codec       Codec
	fingerprint string
}

func (c ownCodec) Fingerprint() string { return c.fingerprint }

func (c ownCodec) Append(dst []byte, pointer any) ([]byte, error) {
	data, err := c.codec.Marshal(pointer)
	return append(dst, data...), err
}

// Decode gives the codec bytes of its own, which it may keep or change.
func (c ownCodec) Decode(data []byte, pointer any) error {
	return c.codec.Unmarshal(bytes.Clone(data), pointer)
}
