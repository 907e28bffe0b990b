//go:build mosquitto

package gateway

import (
	"bufio"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/eclipse/paho.golang/packets"

	"github.com/topowatch/topowatch/internal/bus/bustest"
)

// flood publishes single readings as fast as the broker takes them. Each payload is followed by padding.
func (s *mqttSite) flood(count int, qos byte, timed bool, padding string) {
	conn, err := net.Dial("tcp", "127.0.0.1:"+s.port)
	must(s, err)
	s.Cleanup(func() { _ = conn.Close() })
	go func() { _, _ = io.Copy(io.Discard, conn) }()
	out := bufio.NewWriterSize(conn, 1<<16)
	_, _ = (&packets.Connect{ProtocolName: "MQTT", ProtocolVersion: 5, CleanStart: true, ClientID: "flood"}).WriteTo(out)
	for i := range count {
		payload := fmt.Appendf(nil, "%.3f%s", 20+rand.NormFloat64(), padding)
		if timed {
			payload = fmt.Appendf(nil, `{"time":%d,"celsius":%s}`, epoch.UnixMilli()+int64(i*1000/benchChannels), payload)
		}
		_, _ = (&packets.Publish{Topic: fmt.Sprint("site/room", i%benchChannels), QoS: qos, PacketID: uint16(1 + i%65535), Payload: payload}).WriteTo(out)
	}
	must(s, out.Flush())
}

func (s *mqttSite) awaitStored(count int) {
	bustest.Eventually(s, "all is stored", func() bool { return int(metric(s, s.metrics, "topowatch_gateway_values_total")) >= count })
}

// BenchmarkMQTT times messages of one reading at QoS 1, from their sender to JetStream.
func BenchmarkMQTT(b *testing.B) {
	for _, kind := range []string{"json", "bare"} {
		b.Run(kind, func(b *testing.B) {
			s := newMQTTSite(b)
			mosquitto := s.mosquitto()
			s.serve()
			s.bridge()
			b.ResetTimer()
			s.flood(b.N, 1, kind == "json", "")
			s.awaitStored(b.N)
			b.StopTimer()
			mosquitto.kill()
			perMessage := 1e6 / float64(b.N)
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "messages/s")
			b.ReportMetric(perMessage*metric(b, s.metrics, cpuSeconds), "bridge-µs/message")
			b.ReportMetric(perMessage*metric(b, s.http, cpuSeconds), "serve-µs/message")
			b.ReportMetric(perMessage*(mosquitto.command.ProcessState.UserTime()+mosquitto.command.ProcessState.SystemTime()).Seconds(), "broker-µs/message")
		})
	}
}

// BenchmarkMQTTOutage sends while NATS is away, reports the most memory that the bridge takes, and waits until all is stored.
func BenchmarkMQTTOutage(b *testing.B) {
	for _, c := range []struct {
		qos            byte
		count, padding int
	}{{0, 1_000_000, 0}, {1, 200_000, 0}, {1, 3000, 100_000}} {
		b.Run(fmt.Sprintf("qos=%d/messages=%d/padding=%d", c.qos, c.count, c.padding), func(b *testing.B) {
			for b.Loop() {
				s := newMQTTSite(b)
				s.mosquitto()
				worker := s.serve()
				s.bridge()
				worker.kill()
				b.ReportMetric(mostMemory(b, s.metrics, func() {
					s.flood(c.count, c.qos, true, strings.Repeat(" ", c.padding))
					time.Sleep(3 * time.Second)
				}), "peak-MiB")
				s.serve()
				s.awaitStored(c.count)
			}
		})
	}
}
