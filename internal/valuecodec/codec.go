package valuecodec

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"reflect"

	"github.com/fxamacker/cbor/v2"
)

const (
	maxBytes = 64 << 20
	maxDepth = 1000

	checksumLen = 4
)

var (
	errDamaged  = errors.New("the bytes are damaged or were written for another type; load the value again")
	errTooDeep  = fmt.Errorf("the value has a cycle or is over %d levels deep; refer to other rows by key, not by pointer", maxDepth)
	errTooLarge = fmt.Errorf("the value takes over %d MiB; cache it in smaller parts", maxBytes>>20)
	errPanicked = errors.New("a marshal or unmarshal method panicked; make it return an error")

	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// A Codec encodes and decodes values of one type. It is safe for concurrent use.
type Codec struct {
	pointer     reflect.Type
	plan        *plan
	syntax      cbor.DecMode
	fingerprint string
	seed        uint32 // the fingerprint's checksum, so that another type's bytes fail ours
}

// For returns the codec for t, or an error if values of t would not come back
// as they went in.
func For(t reflect.Type) (*Codec, error) {
	if t == nil {
		return nil, errors.New("valuecodec: the type is nil; get it from reflect.TypeFor")
	}
	c := compiler{plans: map[reflect.Type]*plan{}}
	p, err := c.compile(t, t.String())
	if err != nil {
		return nil, fmt.Errorf("valuecodec: %w", err)
	}
	syntax, err := cbor.DecOptions{
		MaxNestedLevels:  maxDepth + 2, // the envelope above, a time below
		MaxArrayElements: maxBytes,
		MaxMapPairs:      maxBytes,
		IndefLength:      cbor.IndefLengthForbidden,
		TagsMd:           cbor.TagsForbidden,
	}.DecMode()
	if err != nil {
		return nil, fmt.Errorf("valuecodec: %w", err)
	}
	fingerprint := digest("cbor " + Fingerprint(t) + c.methodsUsed())
	return &Codec{
		pointer:     reflect.PointerTo(t),
		plan:        p,
		syntax:      syntax,
		fingerprint: fingerprint,
		seed:        crc32.Checksum([]byte(fingerprint), castagnoli),
	}, nil
}

// Fingerprint identifies the type's shape and its encoding. It differs from the
// function [Fingerprint], since another codec writes other bytes for the type.
func (c *Codec) Fingerprint() string { return c.fingerprint }

// Append appends the encoding of *pointer to dst. On an error it returns dst at
// its original length.
func (c *Codec) Append(dst []byte, pointer any) ([]byte, error) {
	v, err := c.target(pointer)
	if err != nil {
		return dst, err
	}
	w := writer{buf: dst, limit: len(dst) + maxBytes}
	w.head(majorArray, 2)
	err = guarded(func() error { return c.plan.encode(&w, v) })
	w.head(majorBytes, checksumLen)
	if err == nil && len(w.buf)+checksumLen > w.limit {
		err = errTooLarge
	}
	if err != nil {
		return dst, fmt.Errorf("valuecodec: cannot encode %s%s: %w", v.Type(), w.failedAt, err)
	}
	return binary.BigEndian.AppendUint32(w.buf, c.checksum(w.buf[len(dst):])), nil
}

// Decode replaces *pointer with the value in data, which it does not retain.
// On an error *pointer is unchanged.
func (c *Codec) Decode(data []byte, pointer any) error {
	v, err := c.target(pointer)
	if err != nil {
		return err
	}
	fresh := reflect.New(v.Type()).Elem()
	if err := guarded(func() error { return c.decode(data, fresh) }); err != nil {
		return fmt.Errorf("valuecodec: cannot decode %s: %w", v.Type(), err)
	}
	v.Set(fresh)
	return nil
}

func (c *Codec) decode(data []byte, v reflect.Value) error {
	end := len(data) - checksumLen
	if end < 0 || len(data) > maxBytes || binary.BigEndian.Uint32(data[end:]) != c.checksum(data[:end]) {
		return errDamaged
	}
	if c.syntax.Wellformed(data) != nil {
		return errDamaged
	}
	r := newReader(data)
	if !r.array(2) {
		return errDamaged
	}
	if err := c.plan.decode(r, v); err != nil {
		return err
	}
	sum, ok := r.bytes()
	return damagedUnless(ok && len(sum) == checksumLen)
}

func (c *Codec) checksum(data []byte) uint32 { return crc32.Update(c.seed, castagnoli, data) }

func (c *Codec) target(pointer any) (reflect.Value, error) {
	v := reflect.ValueOf(pointer)
	if reflect.TypeOf(pointer) != c.pointer || v.IsNil() {
		return v, fmt.Errorf("valuecodec: got a %T; pass a non-nil %s", pointer, c.pointer)
	}
	return v.Elem(), nil
}

// guarded turns a panic in a type's own methods into an error. The panic's
// value is left out because it may hold row data.
func guarded(f func() error) (err error) {
	defer func() {
		if recover() != nil {
			err = errPanicked
		}
	}()
	return f()
}

func damagedUnless(ok bool) error {
	if !ok {
		return errDamaged
	}
	return nil
}
