package bus

import (
	"bytes"
	"context"
	"maps"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// fence appends to one subject on condition that nobody else has since it last
// looked. The server checks the condition, so it holds for a writer that was
// frozen for any length of time.
type fence struct {
	bus             *Bus
	stream, subject string
	// last is the stream sequence of the subject's newest message, or 0.
	last uint64
}

// sync moves the fence to the subject's newest message, and returns that.
func (f *fence) sync(ctx context.Context) (*jetstream.RawStreamMsg, error) {
	msg, err := f.bus.last(ctx, f.stream, f.subject)
	if err != nil {
		return nil, err
	}
	f.last = msg.Sequence
	return msg, nil
}

// syncOwn is sync, but returns the newest message with a header that workers set.
// The two differ if a producer mistook the subject. Its Sequence is 0 if there is none.
func (f *fence) syncOwn(ctx context.Context, header string) (*jetstream.RawStreamMsg, error) {
	msg, err := f.sync(ctx)
	if err != nil || msg.Sequence == 0 || msg.Header.Get(header) != "" {
		return msg, err
	}
	own, err := f.bus.lastOwn(ctx, f.stream, f.subject, header, 1)
	if len(own) == 0 {
		return &jetstream.RawStreamMsg{}, err
	}
	return own[0], nil
}

// append stores a message exactly once, or returns ErrFenced. It asks allowed
// before each sending: plain subscribers also hear what the stream refuses.
func (f *fence) append(ctx context.Context, header nats.Header, data []byte, allowed func() error) error {
	sent := false
	return f.bus.retry(ctx, func() error {
		if sent {
			// The failed attempt may have been stored all the same.
			if stored, err := f.settle(ctx, data); stored || err != nil {
				return err
			}
		}
		if err := allowed(); err != nil {
			return err
		}
		sent = true
		msg := &nats.Msg{Subject: f.subject, Header: maps.Clone(header), Data: data}
		sequence, err := f.bus.store(ctx, msg, jetstream.WithExpectLastSequencePerSubject(f.last))
		if err == nil {
			f.last = sequence
		}
		return err
	})
}

// settle reports whether data has been stored behind the fence.
func (f *fence) settle(ctx context.Context, data []byte) (bool, error) {
	msg, err := f.bus.last(ctx, f.stream, f.subject)
	switch {
	case err != nil || msg.Sequence == f.last:
		return false, err
	case !bytes.Equal(msg.Data, data):
		return false, ErrFenced
	}
	f.last = msg.Sequence
	return true, nil
}
