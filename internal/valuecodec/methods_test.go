package valuecodec

import (
	"errors"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"
)

type celsius struct{ degrees float64 }

func (c celsius) MarshalText() ([]byte, error) {
	return strconv.AppendFloat(nil, c.degrees, 'g', -1, 64), nil
}

func (c *celsius) UnmarshalText(text []byte) (err error) {
	c.degrees, err = strconv.ParseFloat(string(text), 64)
	return err
}

type counter struct{ n int }

func (c *counter) MarshalCBOR() ([]byte, error)    { return cbor.Marshal(c.n) }
func (c *counter) UnmarshalCBOR(data []byte) error { return cbor.Unmarshal(data, &c.n) }

// blob keeps the bytes that it is given, and misbehaves on request.
type blob struct{ data []byte }

func (b blob) MarshalBinary() ([]byte, error) { return b.data, b.misbehave("marshal") }

func (b *blob) UnmarshalBinary(data []byte) error {
	b.data = data
	return b.misbehave("unmarshal")
}

func (b blob) misbehave(step string) error {
	switch string(b.data) {
	case step + " fails":
		return errors.New("row data")
	case step + " panics":
		panic("row data")
	}
	return nil
}

func TestPrivateFieldsGoThroughTheTypesOwnMethods(t *testing.T) {
	comeBack(t, celsius{1.5}, map[string]counter{"a": {2}}, []*blob{{[]byte("kept")}, nil, {}})
}

func TestFailingMethodsGiveErrorsWithoutRowData(t *testing.T) {
	codec := must(For(reflect.TypeFor[blob]()))
	for _, how := range []string{"marshal fails", "marshal panics", "unmarshal fails", "unmarshal panics"} {
		data, err := codec.Append(nil, &blob{[]byte(how)})
		if strings.HasPrefix(how, "un") && err == nil {
			err = codec.Decode(data, new(blob))
		}
		if err == nil || strings.Contains(err.Error(), "row data") {
			t.Errorf("%s: got %v", how, err)
		}
	}
}

// ring is stored by its methods, after an attempt by fields has met *ring and link.
type (
	ring struct {
		Link link
		n    byte
	}
	link struct{ To *ring }
)

func (r ring) GobEncode() ([]byte, error) { return []byte{r.n}, nil }

func (r *ring) GobDecode(data []byte) error {
	r.n = data[0]
	return nil
}

func TestRecursiveTypeWithMethodsComesBack(t *testing.T) {
	comeBack(t, struct {
		R ring
		L link
	}{ring{n: 1}, link{&ring{n: 2}}})
}
