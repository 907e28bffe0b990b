//go:build unix

package worker

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/topowatch/topowatch/internal/broker"
	"github.com/topowatch/topowatch/internal/bus"
	"github.com/topowatch/topowatch/internal/bus/bustest"
)

const (
	clusterSize  = 3
	clusterLease = 3 * time.Second
)

// Servers and workers are processes of their own, so that they can really be killed and frozen.
func init() {
	roles["server"] = func(arguments []string) {
		name, dir, port, routePort, routes, nowhere := arguments[0], arguments[1], arguments[2], arguments[3], arguments[4], arguments[5]
		s := must(server.NewServer(&server.Options{
			ServerName: name, Host: "127.0.0.1", Port: must(strconv.Atoi(port)), NoSigs: true,
			JetStream: true, StoreDir: dir, JetStreamMaxStore: bustest.StoreBytes, Routes: server.RoutesFromStr(routes),
			// Clients and servers that knew a server's own address would reconnect around their proxies.
			Cluster: server.ClusterOpts{Name: "test", Host: "127.0.0.1", Port: must(strconv.Atoi(routePort)), NoAdvertise: true, Advertise: nowhere},
		}))
		s.Start()
		// Each line of the input is a new quota in bytes.
		for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
			check(s.GlobalAccount().UpdateJetStreamLimits(map[string]server.JetStreamAccountLimits{"": {
				MaxStore: must(strconv.ParseInt(lines.Text(), 10, 64)), MaxMemory: -1, MaxStreams: -1, MaxConsumers: -1, MaxAckPending: -1,
			}}))
		}
	}
	roles["worker"] = func(arguments []string) {
		ctx, log := context.Background(), slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn})).With("worker", arguments[0])
		options := clusterOptions(log)
		options.ID = arguments[0]
		go func() {
			for {
				conn := must(broker.Client{URL: arguments[1]}.Connect(ctx, bustest.Patience, log))
				w, err := New(ctx, conn, options)
				if err == nil {
					err = w.Run(ctx)
				}
				log.Error("starting again", "error", err)
				conn.Close()
			}
		}()
		awaitParent()
	}
}

// awaitParent returns when the test's process ends, however it ends.
func awaitParent() { _, _ = io.Copy(io.Discard, os.Stdin) }

func clusterOptions(log *slog.Logger) Options {
	options := testOptions(log, prometheus.NewRegistry())
	options.Storage.Lease = clusterLease
	return options
}

type process struct {
	t *testing.T
	// program is this test's own, in a role, or another with no role.
	program, role string
	arguments     []string
	input         io.Writer
	*exec.Cmd
}

func newProcess(t *testing.T, role string, arguments ...string) *process {
	t.Helper()
	p := &process{t: t, program: must(os.Executable()), role: role, arguments: arguments}
	p.start()
	t.Cleanup(p.kill)
	return p
}

func (p *process) name() string { return p.arguments[0] }

func (p *process) start() {
	p.Cmd = exec.Command(p.program, p.arguments...)
	p.Env, p.Stderr = append(os.Environ(), roleVariable+"="+p.role), p.t.Output()
	p.input = must(p.StdinPipe())
	check(p.Start())
}

func (p *process) kill() {
	_ = p.Process.Kill()
	_ = p.Wait()
}

// cluster is three servers, and workers. Each reaches each server through a proxy.
type cluster struct {
	t       *testing.T
	urls    []string
	servers []*process
	workers []*process
	// proxies holds those that a worker or a server is cut off by.
	proxies map[*process][]*bustest.Proxy
	// observer is the test's view of the streams.
	observer *bus.Bus
}

func newCluster(t *testing.T) *cluster {
	t.Helper()
	c, ports := &cluster{t: t, proxies: map[*process][]*bustest.Proxy{}}, make([]string, 2*clusterSize)
	for i := range ports {
		ports[i] = bustest.FreePort(t)
	}
	routePorts, nowhere := ports[clusterSize:], bustest.NewProxy(t, "")
	nowhere.CutFor(24 * time.Hour)
	var between [clusterSize][]*bustest.Proxy
	for i := range clusterSize {
		var routes []string
		for j := range clusterSize {
			if j != i {
				proxy := bustest.NewProxy(t, "127.0.0.1:"+routePorts[j])
				routes, between[i], between[j] = append(routes, proxy.URL), append(between[i], proxy), append(between[j], proxy)
			}
		}
		c.servers = append(c.servers, newProcess(t, "server", fmt.Sprint("server-", i), t.TempDir(),
			ports[i], routePorts[i], strings.Join(routes, ","), strings.TrimPrefix(nowhere.URL, "nats://")))
		c.urls = append(c.urls, "nats://127.0.0.1:"+ports[i])
	}
	for i, s := range c.servers {
		c.proxies[s] = between[i]
	}
	return c
}

// provision creates the streams that are missing.
func (c *cluster) provision() {
	c.observer = must(bus.New(bustest.Connect(c.t, strings.Join(c.urls, ",")), time.Second))
	bustest.Eventually(c.t, "the cluster has its streams", func() bool {
		log := slog.New(slog.DiscardHandler)
		err := c.observer.Provision(c.t.Context(), clusterOptions(log).Storage, log)
		if err != nil {
			c.t.Log(err)
		}
		return err == nil
	})
}

// addWorker starts a worker, given the URLs of its proxies.
func (c *cluster) addWorker(start func(urls string) *process) {
	var proxies []*bustest.Proxy
	var urls []string
	for _, url := range c.urls {
		proxy := bustest.NewProxy(c.t, url)
		proxies, urls = append(proxies, proxy), append(urls, proxy.URL)
	}
	worker := start(strings.Join(urls, ","))
	c.workers, c.proxies[worker] = append(c.workers, worker), proxies
}

func (c *cluster) addCurrentWorker(name string) {
	c.addWorker(func(urls string) *process { return newProcess(c.t, "worker", name, urls) })
}
