package deploy

import (
	"errors"
	"io"
	"maps"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/topowatch/topowatch/internal/config"
)

// manifest holds the fields that the tests read, by kind of resource.
type manifest map[string]resource

type resource struct {
	Kind string
	Data map[string]string
	Spec struct {
		Selector yaml.Node
		Template struct {
			Metadata struct{ Labels map[string]string }
			Spec     struct {
				SecurityContext struct {
					RunAsNonRoot bool `yaml:"runAsNonRoot"`
				} `yaml:"securityContext"`
				Containers []container
			}
		}
	}
}

type container struct {
	Image string
	Args  []string
	Env   []struct{ Name string }
	Ports []struct {
		Number string `yaml:"containerPort"`
	}
	Mounts []struct {
		Path string `yaml:"mountPath"`
	} `yaml:"volumeMounts"`
}

func readManifest(t *testing.T) manifest {
	t.Helper()
	m, decoder := manifest{}, yaml.NewDecoder(strings.NewReader(readText(t, "kubernetes/topowatch.yml")))
	for {
		var r resource
		err := decoder.Decode(&r)
		if errors.Is(err, io.EOF) {
			return m
		}
		must(t, err)
		m[r.Kind] = r
	}
}

func (m manifest) worker() container { return m["Deployment"].Spec.Template.Spec.Containers[0] }

// commandLine returns the arguments, followed by the flags that the variables stand for.
func (c container) commandLine() []string {
	line := c.Args
	for _, variable := range c.Env {
		if name, ok := strings.CutPrefix(variable.Name, "TOPOWATCH_"); ok {
			line = append(line, "--"+strings.ReplaceAll(strings.ToLower(name), "_", "-")+"=value")
		}
	}
	return line
}

func TestManifestRunsAGuardedWorkerOnItsPort(t *testing.T) {
	m := readManifest(t)
	worker := m.worker()
	wantPinned(t, worker.Image)
	if !m["Deployment"].Spec.Template.Spec.SecurityContext.RunAsNonRoot {
		t.Error("the worker may run as root")
	}
	if flagValue(worker.commandLine(), "http-token") == "" {
		t.Error("HTTP faces the cluster without a token")
	}
	if got, want := flagValue(worker.Args, "http"), "0.0.0.0:"+worker.Ports[0].Number; got != want {
		t.Errorf("the worker listens at %s, want %s", got, want)
	}
}

func TestManifestSelectorsFindTheWorkers(t *testing.T) {
	m := readManifest(t)
	want := m["Deployment"].Spec.Template.Metadata.Labels
	for _, kind := range []string{"Deployment", "Service", "PodDisruptionBudget"} {
		var selector struct {
			Nested map[string]string `yaml:"matchLabels"`
			Plain  map[string]string `yaml:",inline"`
		}
		node := m[kind].Spec.Selector
		must(t, node.Decode(&selector))
		got := selector.Nested
		if kind == "Service" {
			got = selector.Plain
		}
		if len(want) == 0 || !maps.Equal(got, want) {
			t.Errorf("the %s selects %v, want %v", kind, got, want)
		}
	}
}

func TestManifestSettingsLoad(t *testing.T) {
	m := readManifest(t)
	folder, name := path.Split(flagValue(m.worker().Args, "config"))
	text, ok := m["ConfigMap"].Data[name]
	if !ok || folder != m.worker().Mounts[0].Path+"/" {
		t.Fatalf("the ConfigMap is not mounted as %s%s", folder, name)
	}
	file := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(file, []byte(text), 0o600))
	_, err := config.Load(file, config.Model{}, nil)
	must(t, err)
}
