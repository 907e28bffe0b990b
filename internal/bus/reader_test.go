package bus

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/bus/bustest"
	"github.com/topowatch/topowatch/publish"
)

const samplesOfA = publish.SamplesSubject + "a"

// source is a Reader or a Subscription.
type source interface {
	Next(context.Context) (*Message, error)
}

func next(t *testing.T, r source) *Message {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), bustest.Patience)
	defer cancel()
	return must(r.Next(ctx))
}

func TestReaderDeliversInOrderAcrossCutConnections(t *testing.T) {
	url := bustest.Server(t, 0)
	b, proxy := provisioned(t, url), bustest.NewProxy(t, url)
	var want []uint64
	for i := range 300 {
		size := []int{0, 100, 30_000}[i%3]
		if i == 100 {
			size = b.maxPayload()
		}
		want = append(want, put(t, b, samplesOfA+[]string{"", ".x.y"}[i%2], make([]byte, size)))
		put(t, b, publish.SamplesSubject+"ab", nil)
	}
	want = append(want, must(b.store(t.Context(), &nats.Msg{Subject: samplesOfA, Header: nats.Header{"Status": {"408"}}})))
	r := provisioned(t, proxy.URL).newReader(publish.SamplesStream, 0, samplesOfA, samplesOfA+".>")
	defer r.Close()
	for i, sequence := range want {
		if msg := next(t, r); msg.Sequence != sequence || msg.AfterLoss {
			t.Fatalf("message %d has sequence %d, want %d; loss %v", i, msg.Sequence, sequence, msg.AfterLoss)
		}
		if i%120 == 50 {
			proxy.Cut()
		}
	}
}

func TestAReaderReportsARefusedPull(t *testing.T) {
	b := provisioned(t, bustest.Server(t, 0))
	r := b.newReader(publish.SamplesStream, 1)
	r.config.MaxRequestExpires = time.Second
	if _, err := r.Next(t.Context()); err == nil || !strings.Contains(err.Error(), "409 Exceeded MaxRequestExpires") {
		t.Errorf("got %v", err)
	}
}

func TestPublishBatchSplitsUnderThePayloadLimit(t *testing.T) {
	b := provisioned(t, bustest.Server(t, 4096))
	batch := &ingest.Batch{Channels: []string{"x", "y"}}
	for i := range 1000 {
		batch.Times, batch.Values = append(batch.Times, int64(i)*1e9), append(batch.Values, float64(i), -float64(i))
	}
	check(b.PublishBatch(t.Context(), "a", batch))
	var values []float64
	for r := subscribe(t, dealing(t, b), "a", 0); len(values) < len(batch.Values); {
		values = append(values, must(ingest.DecodeArrow(next(t, r).Data, ingest.Options{})).Values...)
	}
	if !slices.Equal(values, batch.Values) {
		t.Error("the parts differ from the batch")
	}
	for i := 2; i < len(batch.Values); i += 10 {
		batch.Channels = append(batch.Channels, strconv.Itoa(i))
	}
	batch = Rows(batch, 0, 1)
	if err := b.PublishBatch(t.Context(), "a", batch); !errors.Is(err, nats.ErrMaxPayload) {
		t.Errorf("an oversize row: %v", err)
	}
}
