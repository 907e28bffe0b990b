//go:build prometheus

package deploy

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/topowatch/topowatch/internal/bus/bustest"
)

func TestPromtoolAcceptsTheConfigurationAndSeesEachAlertFire(t *testing.T) {
	for _, line := range [][]string{
		{"check", "config", "prometheus/prometheus.yml"},
		{"test", "rules", "prometheus/alerts_test.yml"},
	} {
		if output, err := exec.Command("promtool", line...).CombinedOutput(); err != nil {
			t.Errorf("promtool %v: %v\n%s", line, err, output)
		}
	}
}

// TestStackAnswersEveryDashboardQuery runs the services of docker-compose.yml, but for Grafana,
// as processes on loopback, with a faster simulation and faster scrapes.
func TestStackAnswersEveryDashboardQuery(t *testing.T) {
	prometheus := startPrometheus(t, startWorkersAndSimulators(t))
	for _, expr := range []string{
		`count(topowatch_networks_owned == 1) == 2`,
		`ALERTS{alertname="TopowatchAlarm", network="plant", nodes=~"n.+", alertstate="firing"}`,
		`ALERTS{alertname="TopowatchTopologyChanged", network="plant", alertstate="firing"}`,
	} {
		prometheus.await(t, expr)
	}

	variables := strings.NewReplacer("$network", "plant", "$__rate_interval", "20s")
	for _, q := range dashboardQueries(t) {
		expr := variables.Replace(q.Expr)
		wanted := matches(`{{(\w+)}}`, q.Legend)
		wanted = append(wanted, map[string][]string{"nodes": {"id", "title"}, "edges": {"id", "source", "target"}}[q.RefID]...)
		labels := prometheus.await(t, expr)
		for _, label := range wanted {
			if labels[label] == "" {
				t.Errorf("%s lacks the label %s", expr, label)
			}
		}
	}
}

// startWorkersAndSimulators returns the workers' addresses in Compose, each followed by its real one.
func startWorkersAndSimulators(t *testing.T) (addresses []string) {
	program := buildProgram(t)
	nats, err := server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoSigs: true,
	})
	must(t, err)
	nats.Start()
	t.Cleanup(func() { nats.Shutdown(); nats.WaitForShutdown() })
	if !nats.ReadyForConnections(10 * time.Second) {
		t.Fatal("NATS does not start")
	}
	for name, s := range readCompose(t).Services {
		switch {
		case s.runs("serve"):
			address := bustest.FreeAddress(t)
			addresses = append(addresses, name+":8080", address)
			start(t, program, withFlags(s.Command, map[string]string{"nats": nats.ClientURL(), "http": address})...)
		case s.runs("simulate"):
			// Compose would restart a simulator that finds no stream yet; here it starts last.
			defer start(t, program, withFlags(s.Command, map[string]string{"nats": nats.ClientURL(), "speed": "60"})...)
		}
	}
	for pair := range slices.Chunk(addresses, 2) {
		eventually(t, pair[0]+" is ready", func() error { return get("http://"+pair[1]+"/readyz", nil) })
	}
	return addresses
}

func withFlags(line []string, values map[string]string) []string {
	line = slices.Clone(line)
	for i, argument := range line {
		flag, _, _ := strings.Cut(argument, "=")
		if value, ok := values[strings.TrimPrefix(flag, "--")]; ok {
			line[i] = flag + "=" + value
		}
	}
	return line
}

type prometheusServer struct{ address string }

func startPrometheus(t *testing.T, addresses []string) prometheusServer {
	folder, address := t.TempDir(), bustest.FreeAddress(t)
	must(t, os.CopyFS(folder, os.DirFS("prometheus")))
	file := filepath.Join(folder, "prometheus.yml")
	local := strings.NewReplacer(append(addresses, ": 5s", ": 1s")...).Replace(readText(t, file))
	must(t, os.WriteFile(file, []byte(local), 0o600))
	start(t, "prometheus", "--config.file="+file, "--storage.tsdb.path="+t.TempDir(), "--web.listen-address="+address)
	return prometheusServer{address}
}

// await returns the labels of a query's first series, once that has a number.
func (p prometheusServer) await(t *testing.T, expr string) (labels map[string]string) {
	t.Helper()
	eventually(t, expr+" has data", func() error {
		var answer struct {
			Data struct {
				Result []struct {
					Metric map[string]string
					Value  [2]json.RawMessage
				}
			}
		}
		if err := get("http://"+p.address+"/api/v1/query?query="+url.QueryEscape(expr), &answer); err != nil {
			return err
		}
		series := answer.Data.Result
		if len(series) == 0 || string(series[0].Value[1]) == `"NaN"` {
			return fmt.Errorf("%d series, and no number", len(series))
		}
		labels = series[0].Metric
		return nil
	})
	return labels
}

// get decodes the JSON at an address, unless answer is nil.
func get(address string, answer any) error {
	response, err := (&http.Client{Timeout: 5 * time.Second}).Get(address)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("status %s", response.Status)
	}
	if answer == nil {
		return nil
	}
	return json.NewDecoder(response.Body).Decode(answer)
}

func eventually(t *testing.T, what string, check func() error) {
	t.Helper()
	deadline := time.Now().Add(90 * time.Second)
	for err := check(); err != nil; err = check() {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s: %v", what, err)
		}
		time.Sleep(200 * time.Millisecond)
	}
}

// start runs a program until the test ends, and shows its log if the test fails.
func start(t *testing.T, program string, arguments ...string) {
	var log bytes.Buffer
	command := exec.CommandContext(t.Context(), program, arguments...)
	command.Stderr = &log
	must(t, command.Start())
	t.Cleanup(func() {
		_ = command.Wait() // It has been killed.
		if t.Failed() {
			t.Logf("%v:\n%s", arguments, &log)
		}
	})
}
