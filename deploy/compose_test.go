package deploy

import (
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

type compose struct {
	Services map[string]service
	Volumes  map[string]*struct{}
}

type service struct {
	Image                   string
	Build                   *struct{ Context, Dockerfile string }
	Command, Ports, Volumes []string
	Environment             map[string]string
	DependsOn               map[string]struct{} `yaml:"depends_on"`
}

func readCompose(t *testing.T) compose { return readYAML[compose](t, "../docker-compose.yml") }

func (s service) runs(command string) bool { return s.Build != nil && s.Command[0] == command }

func flagValue(line []string, name string) string {
	for _, argument := range line {
		if value, ok := strings.CutPrefix(argument, "--"+name+"="); ok {
			return value
		}
	}
	return ""
}

// wantMounted checks that a path in the container is a file or folder of the repository.
func (s service) wantMounted(t *testing.T, path string) {
	t.Helper()
	for _, volume := range s.Volumes {
		parts := strings.Split(volume, ":")
		if rest, ok := strings.CutPrefix(path, parts[1]); ok {
			_, err := os.Stat(filepath.Join("..", parts[0], rest))
			must(t, err)
			return
		}
	}
	t.Errorf("no volume holds %s", path)
}

// wantServed checks that a service of that name has the port.
func (c compose) wantServed(t *testing.T, address string) {
	t.Helper()
	host, port, err := net.SplitHostPort(address)
	must(t, err)
	if !slices.ContainsFunc(c.Services[host].Ports, func(p string) bool { return strings.HasSuffix(p, ":"+port) }) {
		t.Errorf("no service answers at %s", address)
	}
}

func TestComposeRefersOnlyToWhatExists(t *testing.T) {
	c := readCompose(t)
	for name, s := range c.Services {
		if s.Build == nil {
			wantPinned(t, s.Image)
		} else {
			readText(t, filepath.Join("..", s.Build.Context, s.Build.Dockerfile))
			c.wantServed(t, strings.TrimPrefix(flagValue(s.Command, "nats"), "nats://"))
		}
		for other := range s.DependsOn {
			if _, ok := c.Services[other]; !ok {
				t.Errorf("%s depends on the unknown service %s", name, other)
			}
		}
		for _, volume := range s.Volumes {
			parts := strings.Split(volume, ":")
			if _, named := c.Volumes[parts[0]]; !named {
				s.wantMounted(t, parts[1])
			}
		}
	}
}

func TestComposePortsAreDistinctAndOnLoopback(t *testing.T) {
	taken := map[string]bool{}
	for name, s := range readCompose(t).Services {
		for _, port := range s.Ports {
			parts := strings.Split(port, ":")
			if len(parts) != 3 || parts[0] != "127.0.0.1" || taken[parts[1]] {
				t.Fatalf("%s publishes %s, want a free port of 127.0.0.1", name, port)
			}
			taken[parts[1]] = true
		}
	}
}

func TestTheBridgeFindsItsBroker(t *testing.T) {
	c := readCompose(t)
	address := strings.TrimPrefix(flagValue(c.Services["bridge"].Command, "mqtt"), "mqtt://")
	c.wantServed(t, address)
	c.Services["mosquitto"].wantMounted(t, "/mosquitto/config/mosquitto.conf")
	if ports := matches(`(?m)^listener (\d+)$`, readText(t, "mosquitto/mosquitto.conf")); len(ports) != 1 || address != "mosquitto:"+ports[0] {
		t.Errorf("the bridge connects to %s; Mosquitto listens on %v", address, ports)
	}
}

func TestPrometheusScrapesEveryWorker(t *testing.T) {
	c := readCompose(t)
	c.Services["prometheus"].wantMounted(t, "/etc/prometheus/prometheus.yml")
	var workers []string
	for name, s := range c.Services {
		if s.runs("serve") {
			workers = append(workers, name+strings.TrimPrefix(flagValue(s.Command, "http"), "0.0.0.0"))
			c.wantServed(t, workers[len(workers)-1])
		}
	}
	slices.Sort(workers)
	targets := matches(`"(\S+:\d+)"`, readText(t, "prometheus/prometheus.yml"))
	if len(workers) < 2 || !slices.Equal(targets, workers) {
		t.Errorf("Prometheus scrapes %v; the workers are %v", targets, workers)
	}
}

func TestGrafanaFindsItsDashboardsAndItsSource(t *testing.T) {
	c := readCompose(t)
	grafana := c.Services["grafana"]
	grafana.wantMounted(t, grafana.Environment["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"])
	type provisioning struct {
		Providers   []struct{ Options struct{ Path string } }
		Datasources []struct{ UID, URL string }
	}
	grafana.wantMounted(t, readYAML[provisioning](t, "grafana/provisioning/dashboards/topowatch.yml").Providers[0].Options.Path)
	source := readYAML[provisioning](t, "grafana/provisioning/datasources/prometheus.yml").Datasources[0]
	c.wantServed(t, strings.TrimPrefix(source.URL, "http://"))
	for _, q := range dashboardQueries(t) {
		if q.Datasource.UID != source.UID {
			t.Errorf("%s asks the source %q, want %q", q.Expr, q.Datasource.UID, source.UID)
		}
	}
}
