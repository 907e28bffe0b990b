package deploy

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/topowatch/topowatch/internal/config"
)

func TestPackageSetsOnlyVariablesThatItsCommandsRead(t *testing.T) {
	program := buildProgram(t)
	for unit, sample := range map[string]string{"topowatch.service": "serve.env", "topowatch-bridge@.service": "bridge-site.env"} {
		text := readText(t, "package/"+unit)
		command := matches(`(?m)^ExecStart=/usr/bin/topowatch (\w+)$`, text)[0]
		help, err := exec.Command(program, command, "--help").Output()
		must(t, err)
		for _, variable := range matches(`(TOPOWATCH_\w+)=`, text+readText(t, "package/"+sample)) {
			if !strings.Contains(string(help), "($"+variable+")") {
				t.Errorf("topowatch %s does not read %s", command, variable)
			}
		}
		if read := matches(`(?m)^EnvironmentFile=-?(\S+)`, text)[0]; !strings.Contains(readText(t, "package/nfpm.yml"), "dst: "+strings.ReplaceAll(read, "%i", "site")+",") {
			t.Errorf("%s reads %s, which the package does not install", unit, read)
		}
	}
}

func TestSampleSettingsLoadWithAndWithoutTheirExample(t *testing.T) {
	sample := readText(t, "package/topowatch.yml")
	for text, inputs := range map[string]int{sample: 0, regexp.MustCompile(`(?m)^#  `).ReplaceAllString(sample, "  "): 2} {
		path := filepath.Join(t.TempDir(), "topowatch.yml")
		must(t, os.WriteFile(path, []byte(text), 0o600))
		networks, err := config.Load(path, config.Model{}, nil)
		must(t, err)
		if got := networks.For("site").Model.Inputs; len(got) != inputs {
			t.Errorf("the inputs of site are %v, want %d", got, inputs)
		}
	}
}
