package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/topowatch/topowatch/internal/broker"
	"github.com/topowatch/topowatch/internal/bus/bustest"
	"github.com/topowatch/topowatch/internal/simulate"
)

// served is a serve command on free loopback ports.
type served struct {
	t          *testing.T
	nats, page string

	mutex sync.Mutex
	log   bytes.Buffer
}

func (s *served) Write(text []byte) (int, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.log.Write(text)
}

func (s *served) logged() string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.log.String()
}

func serveArguments(t *testing.T, flags ...string) []string {
	return append([]string{"serve", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--data-dir", t.TempDir()}, flags...)
}

func startServe(t *testing.T, flags ...string) *served {
	t.Helper()
	s, arguments := &served{t: t}, serveArguments(t, flags...)
	var running sync.WaitGroup
	running.Go(func() {
		if err := run(t.Context(), arguments, io.Discard, s); err != nil {
			t.Errorf("serve: %v", err)
		}
	})
	t.Cleanup(running.Wait)
	addresses := regexp.MustCompile(`msg=serving nats=(\S+) http=(\S+)`)
	bustest.Eventually(t, "serve is ready", func() bool {
		if t.Failed() {
			t.FailNow()
		}
		found := addresses.FindStringSubmatch(s.logged())
		if found == nil {
			return false
		}
		s.nats, s.page = found[1], found[2]
		status, _ := s.get("readyz", "")
		return status == http.StatusOK
	})
	return s
}

func (s *served) get(route, token string) (status int, body string) {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodGet, s.page+route, nil)
	if err != nil {
		s.t.Fatal(err)
	}
	request.Close = true
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		s.t.Fatal(err)
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(text)
}

// output runs a command that must succeed.
func (s *served) output(arguments ...string) string {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(s.t.Context(), bustest.Patience)
	defer cancel()
	var stdout bytes.Buffer
	if err := run(ctx, arguments, &stdout, s); err != nil {
		s.t.Fatalf("%s: %v", arguments[0], err)
	}
	return stdout.String()
}

func savedAs(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// newestFirst writes a recording that has to be sorted.
func newestFirst(t *testing.T, rows int) string {
	random := simulate.Rand(1)
	batch := simulate.Diffusion(simulate.Graph(5, random), random).Record(rows)
	text := []string{"time," + strings.Join(batch.Channels, ",")}
	for i := range slices.Backward(batch.Times) {
		text = append(text, fmt.Sprint(float64(i)/10, ",", strings.ReplaceAll(strings.Trim(fmt.Sprint(batch.Row(i)), "[]"), " ", ",")))
	}
	return savedAs(t, "plant.csv", strings.Join(text, "\n"))
}

func TestWatchPrintsAnAlarmThatNoUpdateListsYet(t *testing.T) {
	random := simulate.Rand(1)
	batch := simulate.Diffusion(simulate.Graph(5, random), random).Record(1400)
	text := []string{"time," + strings.Join(batch.Channels, ",")}
	for i := range batch.Times {
		if i >= 1100 {
			batch.Row(i)[2] = math.NaN()
		}
		text = append(text, fmt.Sprint(float64(i)/10, ",", strings.ReplaceAll(strings.Trim(fmt.Sprint(batch.Row(i)), "[]"), " ", ",")))
	}
	file, flags := savedAs(t, "plant.csv", strings.Join(text, "\n")), []string{"--window", "500", "--every", "500"}
	s := startServe(t, flags...)
	s.output("replay", file, "--network", "plant", "--nats", s.nats)
	offline := s.output(append([]string{"fit", file, "--alarms", "--format", "json"}, flags...)...)
	if !strings.Contains(offline, `"kind":"silent","nodes":["n2"]`) {
		t.Fatalf("fit raised %s", offline)
	}
	count := strconv.Itoa(strings.Count(offline, "\n"))
	if live := s.output("watch", "--nats", s.nats, "--stored", "--alarms", "--format", "json", "--count", count); live != offline {
		t.Errorf("watch printed\n%s\nfit printed\n%s", live, offline)
	}

	ctx, cancel := context.WithCancel(t.Context())
	var watching sync.WaitGroup
	defer watching.Wait()
	defer cancel()
	printed := &served{t: t}
	watching.Go(func() { _ = run(ctx, []string{"watch", "--nats", s.nats, "--stored"}, printed, s) })
	bustest.Eventually(t, "the text has the alarm", func() bool { return strings.Contains(printed.logged(), "silent") })
}

func TestReplayServeAndWatchGiveWhatFitGives(t *testing.T) {
	const rows, every = 1550, 100
	file := newestFirst(t, rows)
	// Each source of settings has one to win and, but for the strongest, one to lose.
	config := savedAs(t, "c.yaml", "defaults: {all-pairs: true, window: 300, every: 7}\nnetworks: {plant: {graph: laplacian}}")
	t.Setenv("TOPOWATCH_WINDOW", "600")
	t.Setenv("TOPOWATCH_EVERY", "8")
	s := startServe(t, "--config", config, "--every", strconv.Itoa(every), "--graph", "directed")
	s.output("replay", file, "--network", "plant", "--nats", s.nats, "--speed", "500")
	live := s.output("watch", "plant", "--nats", s.nats, "--stored", "--format", "json", "--count", strconv.Itoa(rows/every))
	offline := s.output("fit", file, "--format", "json", "--all-pairs", "--window", "600", "--every", strconv.Itoa(every), "--graph", "laplacian")
	if live != offline {
		t.Errorf("live:\n%s\noffline:\n%s", live, offline)
	}
	if _, latest := s.get("api/v1/networks/plant", ""); !strings.Contains(latest, `"position":1500`) {
		t.Errorf("the API gives %s", latest)
	}
}

func TestSecretsGuardAndAreNeverShown(t *testing.T) {
	t.Setenv("TOPOWATCH_HTTP_TOKEN", "http-secret")
	first := startServe(t, "--nats-user", "u", "--nats-password", "nats-secret", "--log-level", "debug")
	url := strings.Replace(first.nats, "//", "//u:nats-secret@", 1)
	second := startServe(t, "--nats", url)
	first.output("replay", newestFirst(t, 300), "--network", "plant", "--nats", url)
	shown := first.output("watch", "--nats", url, "--stored", "--count", "1")
	err := run(t.Context(), []string{"watch", "--nats", strings.Replace(url, "nats-", "wrong-", 1)}, io.Discard, first)
	if err == nil {
		t.Error("a wrong password was accepted")
	}
	for _, route := range []string{"metrics", "api/v1/networks", "api/v1/networks/plant"} {
		refused, _ := second.get(route, "wrong")
		allowed, body := second.get(route, "http-secret")
		if shown += body; refused != http.StatusUnauthorized || allowed != http.StatusOK {
			t.Errorf("%s: %d with a wrong token, %d with the right one", route, refused, allowed)
		}
	}
	if shown += fmt.Sprint(err, first.logged(), second.logged()); strings.Contains(shown, "-secret") {
		t.Errorf("a secret is shown:\n%s", shown)
	}
}

// The check is called alone, so that nothing is bound even if it fails.
func TestExposedAddressesNeedATokenOrAnOptOut(t *testing.T) {
	everywhere := broker.Embedded{Listen: ":4222"}
	for i, c := range []struct {
		flags   serviceFlags
		refused bool
	}{
		{serviceFlags{Embedded: everywhere}, true},
		{serviceFlags{Embedded: everywhere, HTTPToken: "t"}, true},
		{serviceFlags{Embedded: everywhere, NATS: broker.Client{Token: "t"}}, false},
		{serviceFlags{Embedded: everywhere, NATS: broker.Client{URL: "unused"}}, false},
		{serviceFlags{HTTP: "0.0.0.0:8080", NATS: broker.Client{Token: "t"}}, true},
		{serviceFlags{HTTP: "0.0.0.0:8080", HTTPToken: "t"}, false},
		{serviceFlags{Embedded: everywhere, HTTP: ":8080", AllowNoAuth: true}, false},
	} {
		if err := c.flags.checkExposure(); errors.Is(err, errExposed) != c.refused {
			t.Errorf("case %d: %v", i, err)
		}
	}
}

func TestBadServeFlagsAreNamed(t *testing.T) {
	for _, flag := range []string{
		"--history=5", "--lease=1ms", "--replicas=3", "--retention=-1s", "--retention-size=lots", "--max-networks=0",
		"--listen=4222", "--http=8080", "--nats-user=u", "--config=absent.yaml", "--window=-1",
	} {
		name, _, _ := strings.Cut(flag, "=")
		if err := run(t.Context(), serveArguments(t, flag), io.Discard, io.Discard); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: %v", flag, err)
		}
	}
}
