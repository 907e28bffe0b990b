package gateway

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/topowatch/topowatch/ingest"
)

// epoch is the time that tests count from, 1767225600 in seconds.
var epoch = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func quietReporter() *Reporter {
	return NewReporter(prometheus.NewRegistry(), slog.New(slog.DiscardHandler))
}

// eachValue passes on the values that a batch has.
func eachValue(batch *ingest.Batch, use func(channel string, at int64, value float64)) {
	for i, at := range batch.Times {
		for j, value := range batch.Row(i) {
			if !math.IsNaN(value) {
				use(batch.Channels[j], at, value)
			}
		}
	}
}

// spell writes a reading as "name=value@time since the epoch", or with "@now" for a time of arrival.
func spell(channel string, at int64, value float64) string {
	when := time.Unix(0, at).Sub(epoch).String()
	if time.Since(time.Unix(0, at)).Abs() < time.Minute {
		when = "now"
	}
	return fmt.Sprintf("%s=%v@%s", channel, value, when)
}

// recorder is a publisher that spells out what a worker would decode.
type recorder struct {
	mutex  sync.Mutex
	values []string
}

func (r *recorder) PublishBatch(_ context.Context, network string, batch *ingest.Batch) error {
	payload, err := ingest.EncodeArrow(batch)
	if err != nil {
		return err
	}
	if batch, err = ingest.DecodeArrow(payload, ingest.Options{}); err != nil {
		return err
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	eachValue(batch, func(channel string, at int64, value float64) {
		r.values = append(r.values, spell(strings.TrimPrefix(network+"/"+channel, "plant/"), at, value))
	})
	return nil
}

func (r *recorder) String() string {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return strings.Join(r.values, " ")
}

type publisherFunc func(context.Context) error

func (f publisherFunc) PublishBatch(ctx context.Context, _ string, _ *ingest.Batch) error {
	return f(ctx)
}
