//go:build examples

package examples_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/topowatch/topowatch/internal/bus/bustest"
)

// Each producer is paired with the other language's subscriber.
func TestExamplesFindThePipes(t *testing.T) {
	dir := t.TempDir()
	prepare(t, ".", "go", "build", "-o", dir, "../cmd/topowatch", "./go/producer", "./go/subscriber")
	for _, name := range []string{"package.json", "producer.js", "subscriber.js"} {
		source, err := os.ReadFile(filepath.Join("javascript", name))
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, name), source, 0o600)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	prepare(t, dir, "npm", "install", "--ignore-scripts", "--no-audit", "--no-fund")

	in := func(name string) string { return filepath.Join(dir, name) }
	for name, pair := range map[string]struct{ producer, subscriber []string }{
		"Go to JavaScript": {[]string{in("producer")}, []string{"node", in("subscriber.js")}},
		"JavaScript to Go": {[]string{"node", in("producer.js")}, []string{in("subscriber")}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			bus, web := bustest.FreeAddress(t), bustest.FreeAddress(t)
			start(t, bus, in("topowatch"), "serve", "--listen", bus, "--http", web, "--data-dir", t.TempDir(), "--window", "500", "--every", "100")
			awaitReady(t, web)
			start(t, bus, pair.producer...)
			checkPipes(t, firstGraph(t, start(t, bus, pair.subscriber...)))
		})
	}
}

func checkPipes(t *testing.T, graph map[string]float64) {
	for pipe, want := range map[string]float64{"ab": 8, "bc": 5, "cd": 12} {
		if math.Abs(graph[pipe]/want-1) > 0.1 {
			t.Errorf("pipe %s has the weight %g, want %g", pipe, graph[pipe], want)
		}
		delete(graph, pipe)
	}
	// The JavaScript producer cannot be seeded, and a graph may hold a faint edge by chance.
	for pipe, weight := range graph {
		if weight > 0.5 {
			t.Errorf("there is no pipe %s, yet it has the weight %g", pipe, weight)
		}
	}
}

// firstGraph reads a subscriber's output up to the end of the first update that is ok.
func firstGraph(t *testing.T, output io.Reader) map[string]float64 {
	var graph map[string]float64
	for lines := bufio.NewScanner(output); lines.Scan(); {
		line := lines.Text()
		t.Log(line)
		if graph == nil {
			if strings.HasSuffix(line, ": ok") {
				graph = map[string]float64{}
			}
			continue
		}
		var source, target string
		var weight float64
		if _, err := fmt.Sscanf(line, " %q - %q: %f", &source, &target, &weight); err != nil {
			return graph
		}
		graph[source+target] = weight
	}
	t.Fatal("the subscriber ended without a graph")
	return nil
}

func prepare(t *testing.T, dir string, args ...string) {
	command := exec.CommandContext(t.Context(), args[0], args[1:]...)
	command.Dir = dir
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", command, err, output)
	}
}

// start runs a program until the test ends, two minutes at most, and returns its standard output.
func start(t *testing.T, bus string, args ...string) io.Reader {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	command := exec.CommandContext(ctx, args[0], args[1:]...)
	command.Env, command.Stderr = append(os.Environ(), "NATS_URL=nats://"+bus), t.Output()
	output, err := command.StdoutPipe()
	if err == nil {
		err = command.Start()
	}
	t.Cleanup(func() {
		cancel()
		_ = command.Wait() // It reports the kill.
	})
	if err != nil {
		t.Fatal(err)
	}
	return output
}

func awaitReady(t *testing.T, address string) {
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(100 * time.Millisecond) {
		if answer, err := http.Get("http://" + address + "/readyz"); err == nil {
			answer.Body.Close()
			if answer.StatusCode == http.StatusOK {
				return
			}
		}
	}
	t.Fatal("the worker did not become ready")
}
