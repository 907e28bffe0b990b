//go:build mosquitto

package gateway

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"maps"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/topowatch/topowatch/internal/bus/bustest"
	"github.com/topowatch/topowatch/publish"
)

// mqttSite is a site with a Mosquitto broker.
type mqttSite struct {
	*site
	port, metrics string
}

func newMQTTSite(t testing.TB) *mqttSite {
	return &mqttSite{newSite(t), bustest.FreePort(t), bustest.FreeAddress(t)}
}

func (s *mqttSite) mosquitto(settings ...string) *process {
	s.Helper()
	me, err := user.Current()
	must(s, err)
	settings = append([]string{
		"user " + me.Username, "listener " + s.port + " 127.0.0.1", "allow_anonymous true", "max_queued_messages 0", "log_dest stderr",
		"persistence true", "persistence_location " + s.folder + "/",
	}, settings...)
	program, _ := exec.LookPath("mosquitto")
	return startProcess(s, cmp.Or(program, "/usr/sbin/mosquitto"), "-c", s.write("mosquitto.conf", strings.Join(settings, "\n")+"\n")).await(s, " running")
}

func (s *mqttSite) startBridge(flags ...string) *process {
	line := []string{s.program, "bridge", "--mqtt", "127.0.0.1:" + s.port, "--topic", "site/#", "--network", "plant", "--nats", s.nats, "--metrics", s.metrics}
	return startProcess(s, append(line, flags...)...)
}

func (s *mqttSite) bridge(flags ...string) *process {
	return s.startBridge(flags...).await(s, "msg=subscribed")
}

// send publishes each line as a message, at QoS 1 unless a flag says otherwise.
func (s *mqttSite) send(topic, lines string, flags ...string) {
	command := exec.Command("mosquitto_pub", append([]string{"-h", "127.0.0.1", "-p", s.port, "-t", topic, "-q", "1", "-l"}, flags...)...)
	command.Stdin = strings.NewReader(lines + "\n")
	if output, err := command.CombinedOutput(); err != nil {
		s.Errorf("mosquitto_pub: %v: %s", err, output)
	}
}

// count sends the numbers from ≤ i < to as readings of site/a, a second apart.
func (s *mqttSite) count(from, to int) {
	var lines []string
	for i := from; i < to; i++ {
		lines = append(lines, fmt.Sprintf(`{"time":%d,"a":%d}`, epoch.Unix()+int64(i), i))
	}
	s.send("site", strings.Join(lines, "\n"))
}

func (s *mqttSite) outcomes(outcome string) float64 {
	return metric(s, s.metrics, `topowatch_gateway_messages_total{gateway="mqtt",outcome="`+outcome)
}

func stop(t testing.TB, p *process) {
	must(t, p.command.Process.Signal(os.Interrupt))
	if <-p.exited; !p.command.ProcessState.Success() {
		t.Fatalf("%s ended with %v", p.command.Path, p.command.ProcessState)
	}
}

func TestNothingIsLostToKillsOfTheBridgeNATSOrTheBroker(t *testing.T) {
	s := newMQTTSite(t)
	mosquitto, worker := s.mosquitto(), s.serve()
	bridge := s.bridge()
	s.count(0, 3000)
	bridge.kill()
	s.count(3000, 4000)
	bridge = s.bridge()

	// The bridge dies holding readings that NATS never had.
	worker.kill()
	received := s.outcomes("accepted")
	s.count(4000, 9000)
	bustest.Eventually(t, "the bridge holds readings", func() bool { return s.outcomes("accepted") > received })
	time.Sleep(3 * linger)
	bridge.kill()
	worker = s.serve()
	s.bridge()

	// The bridge outlives both of its servers.
	s.count(9000, 10000)
	worker.kill()
	s.count(10000, 11000)
	stop(t, mosquitto)
	s.mosquitto()
	s.serve()
	s.count(11000, 12000)
	for at, value := range s.awaitSamples("every reading is stored", func(got samples) bool { return len(got["a"]) == 12000 })["a"] {
		if want := time.Unix(0, at).Sub(epoch).Seconds(); value != want {
			t.Fatalf("the reading of second %v is %v", want, value)
		}
	}
}

func TestAStoppedBridgeStoresWhatItHoldsAndIsSentNothingTwice(t *testing.T) {
	s := newMQTTSite(t)
	s.mosquitto()
	s.serve()
	bridge := s.bridge()
	s.send("site/a", "1")
	stop(t, bridge.await(t, "new channel"))
	s.awaitSamples("the reading is stored", func(got samples) bool { return len(got["a"]) == 1 })
	s.bridge()
	s.send("site/b", "1")
	if got := s.awaitSamples("the next is stored", func(got samples) bool { return len(got["b"]) == 1 }); len(got["a"]) != 1 {
		t.Errorf("stored %v", got)
	}
}

func TestRetainedAndBadMessagesStopNothingElse(t *testing.T) {
	s := newMQTTSite(t)
	s.mosquitto()
	s.serve()
	s.send("site/stale", "1", "-r")
	bridge := s.bridge()
	for _, payload := range []string{`{"a":`, strings.Repeat("1", maxPayload+1), strings.Repeat("1", maxPacket), "online"} {
		must(t, exec.Command("mosquitto_pub", "-h", "127.0.0.1", "-p", s.port, "-t", "site/bad", "-q", "1", "-f", s.write("payload", payload)).Run())
	}
	s.send("site/live", "2", "-r")
	s.send("site/quick", "3", "-q", "0")
	got := s.awaitSamples("the good readings are stored", func(got samples) bool { return len(got["live"]) > 0 && len(got["quick"]) > 0 })
	if channels := slices.Sorted(maps.Keys(got)); !slices.Equal(channels, []string{"live", "quick"}) {
		t.Errorf("stored %v", channels)
	}
	for _, outcome := range []string{"retained", "truncated", "too_large", "no_readings"} {
		if count := s.outcomes(outcome); count != 1 {
			t.Errorf("%v messages count as %s, want 1", count, outcome)
		}
	}
	bridge.await(t, "from=site/bad reason=truncated")
}

// certify writes a certificate for 127.0.0.1 that is its own authority.
func (s *mqttSite) certify() (certificate, key string) {
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(s, err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true}
	template.Subject.CommonName = "test"
	signed, err := x509.CreateCertificate(rand.Reader, template, template, private.Public(), private)
	must(s, err)
	encoded, err := x509.MarshalPKCS8PrivateKey(private)
	must(s, err)
	return s.write("cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: signed}))),
		s.write("key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: encoded})))
}

func TestTLSAndCredentials(t *testing.T) {
	s := newMQTTSite(t)
	certificate, key := s.certify()
	passwords := filepath.Join(s.folder, "passwords")
	must(t, exec.Command("mosquitto_passwd", "-b", "-c", passwords, "me", "secret").Run())
	s.mosquitto("cafile "+certificate, "certfile "+certificate, "keyfile "+key, "require_certificate true", "password_file "+passwords)
	s.serve()
	mutual := []string{"--mqtt-ca", certificate, "--mqtt-cert", certificate, "--mqtt-key", key, "--mqtt-user", "me", "--mqtt-password"}
	for remedy, flags := range map[string][]string{
		"needs mqtts://":  nil,
		"with --mqtt-ca":  {"--mqtt", "mqtts://127.0.0.1:" + s.port},
		"--mqtt-cert":     mutual[:2],
		"--mqtt-password": append(slices.Clone(mutual), "wrong"),
	} {
		bridge := s.startBridge(flags...).await(t, remedy)
		if <-bridge.exited; bridge.command.ProcessState.Success() {
			t.Errorf("a bridge with %v ended as if all were well", flags)
		}
	}
	s.bridge(append(mutual, "secret")...)
	s.send("site/a", "1", "--cafile", certificate, "--cert", certificate, "--key", key, "-u", "me", "-P", "secret")
	s.awaitSamples("the reading is stored", func(got samples) bool { return len(got["a"]) == 1 })
}

func TestAnAlarmRaisedWhileTheBridgeIsDownReachesItsTopic(t *testing.T) {
	s := newMQTTSite(t)
	mosquitto := s.mosquitto("log_type all")
	s.serve("--window", "1000")
	bridge := s.bridge("--alarm-topic", "site/alarms")
	listener := startProcess(t, "mosquitto_sub", "-h", "127.0.0.1", "-p", s.port, "-t", "site/alarms", "-C", "1")
	mosquitto.await(t, "site/alarms (QoS")
	alarms, disconnect := s.open(publish.AlarmsStream)
	defer disconnect()
	bustest.Eventually(t, "the bridge has its place among the alarms", func() bool {
		for name := range alarms.ConsumerNames(t.Context()).Name() {
			if strings.HasPrefix(name, "forward-") {
				return true
			}
		}
		return false
	})
	bridge.kill()

	must(t, exec.Command(s.program, "simulate", "--nodes", "8", "--rows", "3000", "--rewire-every", "2000", "--network", "plant", "--nats", s.nats).Run())
	bustest.Eventually(t, "an alarm is raised", func() bool { return metric(t, s.http, "topowatch_alarms_total") > 0 })

	s.bridge("--alarm-topic", "site/alarms")
	<-listener.await(t, "{").exited
	var alarm publish.Alarm
	must(t, json.Unmarshal([]byte(listener.String()), &alarm))
	if alarm.Network != "plant" || len(alarm.Nodes) == 0 || s.outcomes("accepted") > 0 {
		t.Errorf("the alarm is %+v, and %v messages came back as readings", alarm, s.outcomes("accepted"))
	}
}
