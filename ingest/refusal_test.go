package ingest

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"runtime/metrics"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/ipc"
)

func TestRefusals(t *testing.T) {
	good := payloadOf(t, timeColumn, valueColumn)
	named := func(name string) []byte {
		return payloadOf(t, timeColumn, valueColumn, column{name, float64Type, "[1, 2, 3]"})
	}
	encoded := func(rows, channels int) []byte {
		payload, err := EncodeArrow(randomBatch(rows, channels))
		check(t, err)
		return payload
	}
	schemaEnd := 8 + binary.LittleEndian.Uint32(good[4:])
	file := arrowFile(t, []arrow.Record{arrowRecord(t, timeColumn, valueColumn)})
	for _, test := range []struct {
		payload []byte
		reason  Reason
		says    string
	}{
		{nil, ReasonEmpty, "empty"},
		{good[:schemaEnd], ReasonEmpty, "no batch"},
		{[]byte(`{"a": 21.5}`), ReasonNotArrow, "JSON"},
		{[]byte("time,a\n0,21.5\n"), ReasonNotArrow, "CSV"},
		{[]byte{1, 2}, ReasonNotArrow, "marker"},
		{good[:len(good)-20], ReasonTruncated, "cut off"},
		{file[:len(file)-1], ReasonTruncated, "footer"},
		{[]byte("\xff\xff\xff\xff\xff\xff\xff\x7f"), ReasonTruncated, "2147483647 bytes"},
		{slices.Concat(good, good), ReasonMalformed, "one Arrow stream"},
		{good[schemaEnd:], ReasonMalformed, "schema"},
		{payloadOf(t, valueColumn), ReasonTime, "--time-column"},
		{payloadOf(t, column{"time", textType, `["noon", "", ""]`}, valueColumn), ReasonTime, `"noon" in row 1`},
		{payloadOf(t, timeColumn, column{"a", textType, `["1", "2", "3"]`}), ReasonNoChannels, "numbers"},
		{payloadOf(t, timeColumn, column{"a", arrow.ListOf(float64Type), "[[], [], []]"}), ReasonNoChannels, `"a"`},
		{named("a"), ReasonName, "twice"},
		{named("time"), ReasonName, "twice"},
		{named("\xff"), ReasonName, "UTF-8"},
		{named(strings.Repeat("x", 257)), ReasonName, "256"},
		{named(strings.Repeat("x", 100_000)), ReasonName, "256"},
		{encoded(1, 1025), ReasonTooManyChannels, "1024"},
		{encoded(1, 10_000), ReasonTooManyChannels, "1024"},
		{encoded(1000, 10), ReasonTooLarge, "smaller batches"},
	} {
		var refusal *Refusal
		_, err := DecodeArrow(test.payload, Options{MaxValues: 10_000})
		if !errors.As(err, &refusal) || refusal.Reason != test.reason || !strings.Contains(refusal.Message, test.says) {
			t.Errorf("got %v (%+v), want %s with %q", err, refusal, test.reason, test.says)
		}
	}
}

func seedPayloads(t testing.TB) [][]byte {
	record, _ := everyType(t)
	records := []arrow.Record{record}
	labels := `["a sensor with a long name", "b", null]`
	return [][]byte{
		arrowStream(t, records), arrowStream(t, records, ipc.WithLZ4()), arrowFile(t, records, ipc.WithZstd()),
		payloadOf(t, timeColumn, column{"sensor", arrow.BinaryTypes.StringView, labels}, column{"value", float64Type, "[1, 2, null]"}),
		arrowStream(t, []arrow.Record{nestedRecord(t)}), narrowDecimals(t), arrowStream(t, growingDictionary(t), ipc.WithDictionaryDeltas(true)),
		payloadOf(t, timeColumn, valueColumn, column{"b", arrow.PrimitiveTypes.Float32, "[1, null, 3]"}),
		payloadOf(t, column{"time", dictionaryOf(textType), `["2026-01-01", null, "2026-01-02"]`}, valueColumn),
	}
}

// checkDecode accepts a clear refusal, or a batch that keeps its promises.
func checkDecode(t *testing.T, payload []byte) {
	b, err := DecodeArrow(payload, Options{MaxValues: 1 << 12})
	if err != nil {
		var refusal *Refusal
		if !errors.As(err, &refusal) || !utf8.ValidString(refusal.Message) || len(refusal.Message) > 2000 {
			t.Fatalf("unclear refusal: %v", err)
		}
		return
	}
	if slices.ContainsFunc(b.Values, func(v float64) bool { return math.IsInf(v, 0) }) {
		t.Fatalf("an infinity in %v", b.Values)
	}
	record(t, GridConfig{}, b)
}

func TestForgedWordsCostLittle(t *testing.T) {
	allocated := func() uint64 {
		sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
		metrics.Read(sample)
		return sample[0].Value.Uint64()
	}
	for _, seed := range seedPayloads(t) {
		for at := 0; at+4 <= len(seed); at += 4 {
			checkDecode(t, seed[:at])
			for _, forged := range []uint32{0, 1 << 28, math.MaxInt32, math.MaxUint32 - 3} {
				payload, before := bytes.Clone(seed), allocated()
				binary.LittleEndian.PutUint32(payload[at:], forged)
				checkDecode(t, payload)
				// The lz4 reader may take a few blocks of 4 MiB on its own account.
				if spent := allocated() - before; spent > 64<<20 {
					t.Fatalf("%#x at byte %d costs %d bytes", forged, at, spent)
				}
			}
		}
	}
}

func FuzzDecodeArrow(f *testing.F) {
	for _, seed := range seedPayloads(f) {
		f.Add(seed)
	}
	f.Fuzz(checkDecode)
}
