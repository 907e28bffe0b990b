package gateway

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/klauspost/compress/snappy"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/topowatch/topowatch/ingest"
)

const (
	samplesRoute    = "/api/v1/networks/plant/samples"
	influxRoute     = "/api/v2/write?org=any&bucket=plant"
	prometheusRoute = "/api/v1/write?network=plant"
)

func smallLimits() HTTPOptions {
	return HTTPOptions{MaxBody: 4096, Read: func(string) ingest.Options {
		return ingest.Options{MaxChannels: 4, MaxValues: 50, Ignore: []string{"spare"}}
	}}
}

// post sends a body, with headers written as "Name: value".
func post(handler http.Handler, route, body string, headers ...string) *httptest.ResponseRecorder {
	request := httptest.NewRequest(http.MethodPost, "http://127.0.0.1:8080"+route, strings.NewReader(body))
	for _, header := range headers {
		switch name, value, _ := strings.Cut(header, ": "); name {
		case "Host":
			request.Host = value
		case "Transfer-Encoding":
			request.ContentLength = -1
		default:
			request.Header.Set(name, value)
		}
	}
	response := httptest.NewRecorder()
	handler.ServeHTTP(response, request)
	return response
}

func gzipped(text string) string {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, _ = writer.Write([]byte(text))
	_ = writer.Close()
	return packed.String()
}

func appendNested(message []byte, number protowire.Number, nested []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(message, number, protowire.BytesType), nested)
}

// series encodes labels written as "a=b,c=d", and values that are a second apart from the millisecond first on.
func series(labels string, first int64, values ...float64) []byte {
	var message []byte
	for pair := range strings.SplitSeq(labels, ",") {
		name, value, _ := strings.Cut(pair, "=")
		message = appendNested(message, 1, appendNested(appendNested(nil, 1, []byte(name)), 2, []byte(value)))
	}
	for i, value := range values {
		sample := protowire.AppendFixed64(protowire.AppendTag(nil, 1, protowire.Fixed64Type), math.Float64bits(value))
		message = appendNested(message, 2, protowire.AppendVarint(protowire.AppendTag(sample, 2, protowire.VarintType), uint64(first+1000*int64(i))))
	}
	return appendNested(nil, 1, message)
}

func remoteWrite(series ...[]byte) string { return string(snappy.Encode(nil, bytes.Join(series, nil))) }

func TestRequestsAreStoredOrRefused(t *testing.T) {
	arrow, err := ingest.EncodeArrow(&ingest.Batch{Channels: []string{"a"}, Times: []int64{epoch.UnixNano()}, Values: []float64{1}})
	must(t, err)
	start, stale := epoch.UnixMilli(), math.Float64frombits(0x7ff0000000000002)
	manyRows := strings.Repeat(`{"time":1,"a":1}`, 51)
	for _, c := range []struct {
		route, body, header string
		status              int
		outcome, stored     string
	}{
		{samplesRoute, `[{"time":1767225602,"a":1},{"time":1767225601,"u":{"a":2},"spare":3,"s":"x"}]`, "", 204, "accepted", "u.a=2@1s a=1@2s"},
		{samplesRoute, "{\"a\":1}\n{\"sensor\":\"b\",\"value\":2}\n", "Content-Type: application/x-www-form-urlencoded", 204, "accepted", "a=1@now b=2@now"},
		{samplesRoute, "time;a;spare\n2026-01-01T00:00:02Z;1,5;0\n2026-01-01T00:00:01Z;2,5;0\n", "", 204, "accepted", "a=2.5@1s a=1.5@2s"},
		{samplesRoute, "time,sensor,value\n1767225601,a,1\n1767225601,spare,1\n1767225601,b,2\n", "Content-Type: text/csv", 204, "accepted", "a=1@1s b=2@1s"},
		{samplesRoute, "time,a,state\n1767225601,1,on and on\n", "", 200, "accepted", "a=1@1s"},
		{samplesRoute, string(arrow), "", 204, "accepted", "a=1@0s"},
		{samplesRoute, string(arrow[:100]), "", 400, "truncated", ""},
		{samplesRoute, `{"a":1}{"a":2}`, "", 400, "bad_time", "a=1@now"},
		{samplesRoute, `{"a":1}{"b":`, "", 400, "truncated", ""},
		{samplesRoute, `{"state":"ON"}`, "", 400, "no_channels", ""},
		{samplesRoute, "a,b\n1,2\n", "", 400, "bad_time", ""},
		{samplesRoute, "", "", 400, "empty", ""},
		{samplesRoute, "--x", "Content-Type: multipart/form-data; boundary=x", 415, "unsupported", ""},
		{samplesRoute, `{"a":[1,2,3,4,5]}`, "", 400, "too_many_channels", ""},
		{samplesRoute, strings.Repeat(`{"a":`, 500), "", 400, "unsupported", ""},
		{samplesRoute, manyRows, "", 413, "too_large", ""},
		{samplesRoute, "time,a\n" + strings.Repeat("1,1\n", 51), "", 413, "too_large", ""},
		{samplesRoute, `{"a":1}` + strings.Repeat(" ", 4096), "", 413, "too_large", ""},
		{samplesRoute, `{"a":1}` + strings.Repeat(" ", 4096), "Transfer-Encoding: chunked", 413, "too_large", ""},
		{samplesRoute, gzipped(`{"a":1}` + strings.Repeat(" ", 4*4096)), "Content-Encoding: gzip", 413, "too_large", ""},
		{samplesRoute, `{"a":1}`, "Content-Encoding: gzip", 400, "malformed", ""},
		{samplesRoute, `{"a":1}`, "Content-Encoding: br", 415, "unsupported", ""},
		{"/api/v1/networks/a.b/samples", `{"a":1}`, "", 400, "bad_network", ""},

		{influxRoute + "&precision=s", gzipped("air,z=1,hall=e t=2 1767225602\nd n=1i 1767225601"), "Content-Encoding: gzip", 204, "accepted", "d.n=1@1s air.e.1.t=2@2s"},
		{"/api/v2/write?bucket=other", "a v=1 1767225601000000000\nlog text=\"x\"", "", 204, "accepted", "other/a.v=1@1s"},
		{influxRoute, "a v=1\nbroken\nb v=2", "", 400, "malformed", "a.v=1@now b.v=2@now"},
		{influxRoute, "", "", 204, "accepted", ""},
		{influxRoute + "&precision=h", "a v=1", "", 400, "bad_time", ""},
		{"/api/v2/write", "a v=1", "", 400, "bad_network", ""},

		{prometheusRoute, remoteWrite(series("Z=z,__name__=t,job=j,no=", start, 1, stale, 3), series("__name__=u", start, 0)), "", 204, "accepted", "t.z.j=1@0s u=0@0s t.z.j=3@2s"},
		{prometheusRoute, remoteWrite(appendNested(nil, 3, []byte("metadata"))), "Content-Encoding: snappy", 204, "accepted", ""},
		{prometheusRoute, remoteWrite(series("__name__="+strings.Repeat("x", 300), start, 1), series("__name__=u", start, 2)), "", 400, "bad_name", "u=2@0s"},
		{prometheusRoute, remoteWrite(series(strings.Repeat("a=b,", 70), start, 1)), "", 400, "bad_name", ""},
		{prometheusRoute, remoteWrite(series("__name__=u", math.MaxInt64, 2)), "", 400, "bad_time", ""},
		{prometheusRoute, remoteWrite(series("__name__=u", start, 2)[:9]), "", 400, "malformed", ""},
		{prometheusRoute, "\xff\xff\xff\xff\x07", "", 413, "too_large", ""},
		{prometheusRoute, remoteWrite(), "Content-Type: application/x-protobuf;proto=io.prometheus.write.v2.Request", 415, "unsupported", ""},

		{samplesRoute, `{"a":1}`, "Origin: https://site.example", 403, "forbidden", ""},
		{influxRoute, "a v=1", "Origin: null", 403, "forbidden", ""},
		{influxRoute, "a v=1", "Sec-Fetch-Site: same-site", 403, "forbidden", ""},
		{samplesRoute, `{"a":1}`, "Host: rebound.example:8080", 403, "forbidden", ""},
		{samplesRoute, `{"a":1}`, "Host: [::1]:8080", 204, "accepted", "a=1@now"},
	} {
		stored, report := new(recorder), quietReporter()
		response := post(NewHandler(stored, report, smallLimits()), c.route, c.body, c.header)
		if response.Code != c.status || stored.String() != c.stored {
			t.Errorf("%s %.60q: status %d %s, stored %q; want %d and %q", c.route, c.body, response.Code, response.Body, stored, c.status, c.stored)
		}
		gateway := map[string]string{"/api/v1/n": "samples", "/api/v2/w": "influxdb", "/api/v1/w": "prometheus"}[c.route[:9]]
		if testutil.ToFloat64(report.messages.WithLabelValues(gateway, c.outcome)) != 1 {
			t.Errorf("%s %.60q is not counted as %s: %s", c.route, c.body, c.outcome, response.Body)
		}
	}
}

func TestFaultsSayWhatIsStored(t *testing.T) {
	for body, says := range map[string]string{"broken": "nothing is stored", "a v=1\nbroken": "partial write", "a v=1\na v=2": "end each line with its timestamp"} {
		if response := post(NewHandler(new(recorder), quietReporter(), smallLimits()), influxRoute, body); !strings.Contains(response.Body.String(), says) {
			t.Errorf("%q gives %s, want %q", body, response.Body, says)
		}
	}
}

func TestABodyOfNothingButFaultsIsGivenUp(t *testing.T) {
	for route, body := range map[string]string{
		influxRoute:     "a v=1\n" + strings.Repeat("x\n", 20000),
		samplesRoute:    strings.Repeat(`{"a":1}`, 20000),
		prometheusRoute: remoteWrite(series("__name__=\xff", 0, make([]float64, 20000)...)),
	} {
		stored := new(recorder)
		response := post(NewHandler(stored, quietReporter(), HTTPOptions{Read: smallLimits().Read}), route, body)
		if response.Code != http.StatusBadRequest || !strings.Contains(response.Body.String(), "more than 10000") || stored.String() != "" {
			t.Errorf("%s: status %d %s, stored %q", route, response.Code, response.Body, stored)
		}
	}
}

func TestAnOutageAsksForAnotherTryAndHoldsFewRequests(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var waiting atomic.Int32
		handler := NewHandler(publisherFunc(func(ctx context.Context) error {
			waiting.Add(1)
			<-ctx.Done()
			return fmt.Errorf("not stored: %w", ctx.Err())
		}), quietReporter(), smallLimits())
		var senders sync.WaitGroup
		for range 100 {
			senders.Go(func() {
				if response := post(handler, influxRoute, "a v=1"); response.Code != http.StatusServiceUnavailable || response.Header().Get("Retry-After") == "" {
					t.Errorf("status %d, headers %v", response.Code, response.Header())
				}
			})
		}
		if synctest.Wait(); waiting.Load() != decodedAtOnce {
			t.Errorf("%d requests are held decoded, want %d", waiting.Load(), decodedAtOnce)
		}
		senders.Wait()
	})
}

func FuzzRequests(f *testing.F) {
	f.Add(string(series("__name__=a,b=c", 1, 2, 3)))
	f.Add(`[{"time":1,"a":{"b":2}}]`)
	f.Add("time,a\n1,2\n")
	f.Add("a,b=c d=1 2\n")
	handler := NewHandler(publisherFunc(func(context.Context) error { return nil }), quietReporter(), smallLimits())
	f.Fuzz(func(t *testing.T, body string) {
		for _, route := range []string{samplesRoute, influxRoute, prometheusRoute} {
			if response := post(handler, route, body, "Content-Encoding: identity"); response.Code >= 500 {
				t.Errorf("%s would be sent this for ever: %d %s", route, response.Code, response.Body)
			}
		}
	})
}
