package form

import (
	"bytes"
	"testing"
)

func TestSmallFormOfAnyBytesComesBackAndIsNotTakenForLarge(t *testing.T) {
	var e Either[[]byte, int]
	for length := range 2 * tinyBytes {
		for last := range 256 {
			small := make([]byte, length)
			for i := range small {
				small[i] = byte(last * (length - i))
			}
			large := new(int)
			if e.SetLarge(large); e.Large() != large || e.Small() != nil {
				t.Fatalf("the large form came back as %p and %x", e.Large(), e.Small())
			}
			if e.SetSmall(small); e.Large() != nil || !bytes.Equal(e.Small(), small) {
				t.Fatalf("%x came back as %x and %p", small, e.Small(), e.Large())
			}
			if outside := e.SmallBytes() > 0; outside != (length > tinyBytes) {
				t.Fatalf("%x takes %d bytes outside", small, e.SmallBytes())
			}
		}
	}
}
