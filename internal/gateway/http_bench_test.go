package gateway

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"sync"
	"testing"
	"time"
)

// The benchmarks run the real program, with a worker at work on what arrives.
const benchChannels = 20

const cpuSeconds, residentBytes = "process_cpu_seconds_total", "process_resident_memory_bytes"

// benchBody writes rows of benchChannels values, a second apart, as a route takes them.
func benchBody(format string, firstRow, rows int) (route string, body []byte) {
	route = map[string]string{"json": samplesRoute, "csv": samplesRoute, "influxdb": influxRoute, "prometheus": prometheusRoute}[format]
	if format == "csv" {
		body = append(body, "time"...)
		for channel := range benchChannels {
			body = fmt.Appendf(body, ",room%d", channel)
		}
	}
	for row := range rows {
		at := epoch.Unix() + int64(firstRow+row)
		if start := map[string]string{"json": `{"time":%d`, "csv": "\n%d"}[format]; start != "" {
			body = fmt.Appendf(body, start, at)
		}
		for channel := range benchChannels {
			switch value := 20 + rand.NormFloat64(); format {
			case "json":
				body = fmt.Appendf(body, `,"room%d":%.3f`, channel, value)
			case "csv":
				body = fmt.Appendf(body, ",%.3f", value)
			case "influxdb":
				body = fmt.Appendf(body, "air,host=plc,room=r%d celsius=%.3f %d\n", channel, value, at)
			case "prometheus":
				body = append(body, series(fmt.Sprint("__name__=air_celsius,instance=plc,job=site,room=r", channel), 1000*at, value)...)
			}
		}
		if format == "json" {
			body = append(body, "}\n"...)
		}
	}
	if format == "prometheus" {
		body = []byte(remoteWrite(body))
	}
	return route, body
}

func (s *site) post(route string, body []byte) (status int) {
	response, err := http.Post("http://"+s.http+route, "", bytes.NewReader(body))
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	_, _ = io.Copy(io.Discard, response.Body)
	return response.StatusCode
}

// BenchmarkHTTP has one sender, whose requests hold 1,000 values, as Telegraf's do.
func BenchmarkHTTP(b *testing.B) {
	const rows = 1000 / benchChannels
	for _, format := range []string{"json", "csv", "influxdb", "prometheus"} {
		b.Run(format, func(b *testing.B) {
			s := newSite(b)
			s.serve("--http-write")
			route, bodies := "", make([][]byte, b.N)
			for i := range bodies {
				route, bodies[i] = benchBody(format, i*rows, rows)
			}
			cpu := metric(b, s.http, cpuSeconds)
			b.ResetTimer()
			for _, body := range bodies {
				if status := s.post(route, body); status != http.StatusNoContent {
					b.Fatalf("status %d", status)
				}
			}
			b.StopTimer()
			values := metric(b, s.http, "topowatch_gateway_values_total")
			b.ReportMetric(values/b.Elapsed().Seconds(), "values/s")
			b.ReportMetric((metric(b, s.http, cpuSeconds)-cpu)/values*1e6, "cpu-µs/value")
		})
	}
}

// BenchmarkHTTPOutage has 200 senders of 4 MiB each while NATS is away, and reports the most memory seen.
func BenchmarkHTTPOutage(b *testing.B) {
	nats, s := newSite(b), newSite(b)
	server := nats.serve()
	s.serve("--http-write", "--nats", nats.nats)
	server.kill()
	route, body := benchBody("json", 0, 13000)
	var most float64
	for b.Loop() {
		var senders sync.WaitGroup
		for range 200 {
			senders.Go(func() {
				// A sender that is turned away while it still writes sees only a broken connection.
				if status := s.post(route, body); status != http.StatusServiceUnavailable && status != 0 {
					b.Errorf("status %d", status)
				}
			})
		}
		most = max(most, mostMemory(b, s.http, senders.Wait))
	}
	b.ReportMetric(most, "peak-MiB")
}

// mostMemory watches a process until work returns.
func mostMemory(b *testing.B, address string, work func()) (mebibytes float64) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		work()
	}()
	for last := false; !last; mebibytes = max(mebibytes, metric(b, address, residentBytes)/(1<<20)) {
		select {
		case <-done:
			last = true
		case <-time.After(100 * time.Millisecond):
		}
	}
	return mebibytes
}
