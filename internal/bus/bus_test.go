package bus

import (
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/goleak"

	"github.com/topowatch/topowatch/internal/bus/bustest"
	"github.com/topowatch/topowatch/publish"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var quiet = slog.New(slog.DiscardHandler)

var testStorage = Storage{History: 100, Lease: time.Minute, RetentionBytes: 64 << 20}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func provisioned(t *testing.T, url string) *Bus {
	t.Helper()
	b := must(New(bustest.Connect(t, url), time.Second))
	check(b.Provision(t.Context(), testStorage, quiet))
	return b
}

func put(t *testing.T, b *Bus, subject string, data []byte) uint64 {
	t.Helper()
	return must(b.js.PublishMsg(t.Context(), &nats.Msg{Subject: subject, Data: data})).Sequence
}

func stored(t *testing.T, b *Bus, stream string) *jetstream.StreamInfo {
	t.Helper()
	return must(b.js.Stream(t.Context(), stream)).CachedInfo()
}

func TestOldServersAreRefused(t *testing.T) {
	for version, old := range map[string]bool{"2.9.10": true, "1.4.1": true, "2.10.28": true, "2.10.29": false, "2.11.0-RC.1": false, "3.0.0": false} {
		if err := checkVersion(version); errors.Is(err, ErrOldServer) != old {
			t.Errorf("%s: %v", version, err)
		}
	}
}

func TestNames(t *testing.T) {
	for name, valid := range map[string]bool{"Plant_1-a": true, strings.Repeat("a", 64): true, strings.Repeat("a", 65): false, "": false, "a.b": false, "a\n": false, "é": false, "*": false} {
		if err := publish.CheckNetwork(name); (err == nil) != valid {
			t.Errorf("%q: %v", name, err)
		}
	}
}

func TestProvisionAppliesChangedSettingsAndKeepsTheRest(t *testing.T) {
	b := provisioned(t, bustest.Server(t, 0))
	put(t, b, publish.SamplesSubject+"a", []byte("kept"))
	config := stored(t, b, publish.SamplesStream).Config
	config.Description = "an operator's note"
	must(b.js.UpdateStream(t.Context(), config))

	check(b.Provision(t.Context(), Storage{History: 250, Lease: 5 * time.Second, Retention: time.Minute}, quiet))

	samples := stored(t, b, publish.SamplesStream)
	if c := samples.Config; c.MaxAge != time.Minute || c.MaxBytes != testStorage.RetentionBytes || c.Description != config.Description || samples.State.Msgs != 1 {
		t.Errorf("samples stream: %+v", samples)
	}
	if kept := stored(t, b, publish.GraphsStream).Config.MaxMsgsPerSubject; kept != 250 {
		t.Errorf("history %d", kept)
	}
	if _, lease, _ := b.Leases(t.Context()); lease != 5*time.Second {
		t.Errorf("lease %v", lease)
	}
}

func TestDefaultSizeShrinksToTheServersRoom(t *testing.T) {
	b := must(New(bustest.Connect(t, bustest.Server(t, 0)), time.Second))
	check(b.Provision(t.Context(), Storage{History: 100, Lease: time.Minute}, quiet))
	if size := stored(t, b, publish.SamplesStream).Config.MaxBytes; size <= 0 || size > bustest.StoreBytes {
		t.Errorf("size %d", size)
	}
}

func TestStreamsOfANewerFormatAreRefused(t *testing.T) {
	b := provisioned(t, bustest.Server(t, 0))
	config := stored(t, b, publish.GraphsStream).Config
	config.Metadata[formatKey] = "2"
	must(b.js.UpdateStream(t.Context(), config))
	if err := b.Provision(t.Context(), testStorage, quiet); !errors.Is(err, ErrNewerFormat) {
		t.Errorf("got %v", err)
	}
}

func TestARefusalIsAnnouncedOnce(t *testing.T) {
	b := provisioned(t, bustest.Server(t, 0))
	now := time.Now()
	for i, c := range []struct {
		batch Message
		isNew bool
	}{
		{Message{Subject: "topowatch.samples.a", Sequence: 5, Stored: now}, true},
		{Message{Subject: "topowatch.samples.a.b", Sequence: 9, Stored: now}, true},
		{Message{Subject: "topowatch.samples.a", Sequence: 5, Stored: now}, false},
		{Message{Subject: "topowatch.samples.a", Sequence: 1, Stored: now.Add(time.Hour)}, true},
		{Message{Subject: "topowatch.samples.\xff", Sequence: 2, Stored: now}, true},
	} {
		if isNew := must(b.Reject(t.Context(), &c.batch, "reason", "message")); isNew != c.isNew {
			t.Errorf("refusal %d: new is %v", i, isNew)
		}
	}
	if count := stored(t, b, publish.RejectsStream).State.Msgs; count != 4 {
		t.Errorf("%d rejects stored", count)
	}
}

// A real server answers so only under a race or an overload, so the test stands in for the stream.
func TestAProducerWaitsOutABusyStream(t *testing.T) {
	b := must(New(bustest.Connect(t, bustest.Server(t, 0)), time.Second))
	answers := make(chan string, 3)
	answers <- `{"error":{"code":409,"err_code":10158,"description":"duplicate message id is in process"}}`
	answers <- `{"error":{"code":429,"err_code":10167,"description":"too many requests"}}`
	answers <- `{"stream":"TOPOWATCH_SAMPLES","seq":1}`
	must(b.conn.Subscribe(samplesOfA, func(msg *nats.Msg) { check(msg.Respond([]byte(<-answers))) }))
	if err := b.publishSamples(t.Context(), "a", nil); err != nil || len(answers) > 0 {
		t.Errorf("with %d answers left: %v", len(answers), err)
	}
}

func TestSizesGrowWithTheQuotaAndLeaveOthersTheirs(t *testing.T) {
	b, storage := must(New(bustest.Connect(t, bustest.Limited(t, "max_file: 64MB", "")), time.Second)), Storage{History: 100, Lease: time.Minute}
	must(b.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "OTHER", MaxBytes: 40 << 20}))
	check(b.Provision(t.Context(), storage, quiet))
	before := stored(t, b, publish.GraphsStream).Config.MaxBytes
	if samples, reserved := stored(t, b, publish.SamplesStream).Config.MaxBytes, must(b.js.AccountInfo(t.Context())).ReservedStore; samples != 12<<20 || reserved > 63<<20 {
		t.Errorf("the samples have %d bytes, and %d are reserved in all", samples, reserved)
	}
	check(b.js.DeleteStream(t.Context(), "OTHER"))
	check(b.Provision(t.Context(), storage, quiet))
	if after := stored(t, b, publish.GraphsStream).Config.MaxBytes; before <= 0 || after < 2*before {
		t.Errorf("the updates had %d bytes, and have %d", before, after)
	}
}
