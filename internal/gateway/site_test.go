package gateway

import (
	"bytes"
	"io"
	"log/slog"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/broker"
	"github.com/topowatch/topowatch/internal/bus/bustest"
	"github.com/topowatch/topowatch/publish"
)

// process is a program that ends with the test, if not before.
type process struct {
	command *exec.Cmd
	exited  chan struct{}

	mutex sync.Mutex
	log   bytes.Buffer
}

func startProcess(t testing.TB, line ...string) *process {
	t.Helper()
	p := &process{command: exec.Command(line[0], line[1:]...), exited: make(chan struct{})}
	p.command.Stdout, p.command.Stderr = p, p
	must(t, p.command.Start())
	go func() {
		_ = p.command.Wait()
		close(p.exited)
	}()
	t.Cleanup(func() {
		if p.kill(); t.Failed() {
			t.Logf("%v:\n%.3000s", line, p)
		}
	})
	return p
}

func (p *process) Write(text []byte) (int, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.log.Write(text)
}

func (p *process) String() string {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.log.String()
}

// kill gives the process no chance to clean up.
func (p *process) kill() {
	_ = p.command.Process.Kill()
	<-p.exited
}

func (p *process) await(t testing.TB, text string) *process {
	t.Helper()
	bustest.Eventually(t, "the log says "+text, func() bool {
		select {
		case <-p.exited:
			if !strings.Contains(p.String(), text) {
				t.Fatalf("%s has ended without saying %q", p.command.Path, text)
			}
		default:
		}
		return strings.Contains(p.String(), text)
	})
	return p
}

var programFolder string

var buildProgram = sync.OnceValues(func() (_ []byte, err error) {
	if programFolder, err = os.MkdirTemp("", "topowatch-test"); err != nil {
		return nil, err
	}
	return exec.Command("go", "build", "-o", programFolder, "../../cmd/topowatch").CombinedOutput()
})

func TestMain(m *testing.M) {
	m.Run()
	_ = os.RemoveAll(programFolder)
}

// site runs the real program. Its serve holds the NATS server, so killing one kills both.
type site struct {
	testing.TB
	program, folder, nats, http string
}

func newSite(t testing.TB) *site {
	t.Helper()
	if output, err := buildProgram(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return &site{t, filepath.Join(programFolder, "topowatch"), t.TempDir(), bustest.FreeAddress(t), bustest.FreeAddress(t)}
}

func (s *site) serve(flags ...string) *process {
	s.Helper()
	line := []string{s.program, "serve", "--listen", s.nats, "--http", s.http, "--data-dir", filepath.Join(s.folder, "store")}
	return startProcess(s, append(line, flags...)...).await(s, "msg=serving")
}

func (s *site) write(name, content string) string {
	path := filepath.Join(s.folder, name)
	must(s, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// samples holds the stored values by channel and time.
type samples map[string]map[int64]float64

// open returns a stream, and a function that ends its connection.
func (s *site) open(name string) (jetstream.Stream, func()) {
	s.Helper()
	conn, err := broker.Client{URL: s.nats}.Connect(s.Context(), bustest.Patience, slog.New(slog.DiscardHandler))
	must(s, err)
	js, err := jetstream.New(conn)
	must(s, err)
	stream, err := js.Stream(s.Context(), name)
	must(s, err)
	return stream, conn.Close
}

// awaitSamples reads the samples stream from its start until it holds enough.
func (s *site) awaitSamples(what string, enough func(samples) bool) samples {
	s.Helper()
	stream, disconnect := s.open(publish.SamplesStream)
	defer disconnect()
	stored, next := samples{}, uint64(1)
	bustest.Eventually(s, what, func() bool {
		for msg, err := stream.GetMsg(s.Context(), next); err == nil; msg, err = stream.GetMsg(s.Context(), next) {
			batch, err := ingest.DecodeArrow(msg.Data, ingest.Options{})
			must(s, err)
			eachValue(batch, func(channel string, at int64, value float64) {
				if stored[channel] == nil {
					stored[channel] = make(map[int64]float64)
				}
				stored[channel][at] = value
			})
			next++
		}
		return enough(stored)
	})
	return stored
}

// metric sums the series that begin with a text.
func metric(t testing.TB, address, series string) (sum float64) {
	t.Helper()
	response, err := http.Get("http://" + address + "/metrics")
	must(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(t, err)
	for _, match := range regexp.MustCompile(`(?m)^`+regexp.QuoteMeta(series)+`\S* (\S+)$`).FindAllSubmatch(text, -1) {
		value, err := strconv.ParseFloat(string(match[1]), 64)
		must(t, err)
		sum += value
	}
	return sum
}
