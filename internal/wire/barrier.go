package wire

import "encoding/json"

// A BarrierRequest asks the leading sidecar for a barrier. An empty body is the zero request.
type BarrierRequest struct {
	Version int `json:"version"`
	// PatienceMillis is how long the barrier may wait to share a query with others.
	PatienceMillis int64 `json:"patience_ms,omitempty"`
	// Shared asks the sidecar to keep the shared tier fresh.
	Shared bool `json:"shared,omitempty"`
}

// A BarrierAnswer names a message, up to which the stream holds every commit
// from before the request.
type BarrierAnswer struct {
	Version  int    `json:"version"`
	Term     uint64 `json:"term,omitempty"`
	Sequence uint64 `json:"sequence,omitempty"`
	// Shared is set if the sidecar keeps a shared tier fresh.
	Shared bool `json:"shared,omitempty"`
	// Error says why there is no such message.
	Error string `json:"error,omitempty"`
}

// Encode returns r as JSON.
func (r BarrierRequest) Encode() []byte {
	r.Version = Version
	return encode(r)
}

// Encode returns a as JSON.
func (a BarrierAnswer) Encode() []byte {
	a.Version = Version
	return encode(a)
}

// DecodeBarrierRequest takes what it cannot read for the zero request, whose answer suits any other.
func DecodeBarrierRequest(data []byte) (r BarrierRequest) {
	if json.Unmarshal(data, &r) != nil {
		return BarrierRequest{}
	}
	return r
}

// DecodeBarrierAnswer reads an answer.
func DecodeBarrierAnswer(data []byte) (a BarrierAnswer, err error) {
	if json.Unmarshal(data, &a) != nil || a.Version != Version || a.Error == "" && a.Sequence == 0 {
		return BarrierAnswer{}, ErrUnreadable
	}
	return a, nil
}
