package bus

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
)

// Question is something that only a worker's memory can answer.
type Question[Request, Answer any] string

func (q Question[Request, Answer]) subject(worker string) string {
	return askSubject + worker + "." + string(q)
}

type reply[Answer any] struct {
	Answer Answer `json:"answer"`
	Error  string `json:"error,omitempty"`
}

// Ask puts the question to a worker.
func (q Question[Request, Answer]) Ask(ctx context.Context, b *Bus, worker string, request Request) (Answer, error) {
	var r reply[Answer]
	data, err := json.Marshal(request)
	if err != nil {
		return r.Answer, err
	}
	ctx, cancel := context.WithTimeout(ctx, b.timeout)
	defer cancel()
	msg, err := b.conn.RequestWithContext(ctx, q.subject(worker), data)
	if err == nil {
		err = json.Unmarshal(msg.Data, &r)
	}
	if err == nil && r.Error != "" {
		err = errors.New(r.Error)
	}
	if err != nil {
		return r.Answer, fmt.Errorf("ask worker %s for %s: %w", worker, string(q), err)
	}
	return r.Answer, nil
}

// Answer answers the question in a worker's name, until ctx ends.
func (q Question[Request, Answer]) Answer(ctx context.Context, b *Bus, worker string, answer func(context.Context, Request) (Answer, error)) error {
	// An answer that waits for a busy network must not hold up the others.
	const atOnce = 16
	places := make(chan struct{}, atOnce)
	respond := func(msg *nats.Msg) {
		defer func() { <-places }()
		ctx, cancel := context.WithTimeout(ctx, b.timeout)
		defer cancel()
		var request Request
		var r reply[Answer]
		err := json.Unmarshal(msg.Data, &request)
		if err == nil {
			r.Answer, err = answer(ctx, request)
		}
		data, unencoded := json.Marshal(r)
		if err = errors.Join(err, unencoded); err == nil {
			err = msg.Respond(data)
		}
		if err != nil {
			data, _ = json.Marshal(reply[Answer]{Error: err.Error()})
			_ = msg.Respond(data) // The asker gives up in time.
		}
	}
	sub, err := b.conn.Subscribe(q.subject(worker), func(msg *nats.Msg) {
		places <- struct{}{}
		go respond(msg)
	})
	if err == nil {
		context.AfterFunc(ctx, func() { _ = sub.Unsubscribe() })
	}
	return err
}
