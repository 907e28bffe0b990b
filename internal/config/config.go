// Package config gives each network its settings, from flags and a YAML file.
package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/track"
)

// Config holds the settings of every network.
type Config struct {
	defaults resolved
	networks map[string]resolved
}

type resolved struct {
	settings track.Settings
	plan     *publish.FloorPlan
}

func (c *Config) of(network string) resolved {
	if own, ok := c.networks[network]; ok {
		return own
	}
	return c.defaults
}

// For returns a network's settings.
func (c *Config) For(network string) track.Settings { return c.of(network).settings }

// FloorPlan returns a network's floor plan, or nil.
func (c *Config) FloorPlan(network string) *publish.FloorPlan { return c.of(network).plan }

// file is the layout of a configuration file.
type file[Section any] struct {
	Defaults Section            `yaml:"defaults"`
	Networks map[string]Section `yaml:"networks"`
}

// section holds the settings that a part of the file mentions, by flag name.
type section map[string]yaml.Node

// Load resolves and checks all settings. From weakest to strongest they are the
// built-in defaults, the file's defaults, the flags named in given, and the
// file's entry for a network. An empty path means no file.
func Load(path string, flags Model, given []string) (*Config, error) {
	plans := floorPlans{}
	if path == "" {
		defaults, err := resolve(flags, plans, "")
		return &Config{defaults: defaults}, err
	}
	sections, err := read(path)
	if err != nil {
		return nil, fmt.Errorf("--config %s: %w", path, err)
	}
	for _, name := range given {
		delete(sections.Defaults, name)
	}
	config, dir := &Config{networks: map[string]resolved{}}, filepath.Dir(path)
	if config.defaults, err = resolve(flags, plans, dir, sections.Defaults); err != nil {
		return nil, fmt.Errorf("--config %s: defaults: %w", path, err)
	}
	for _, name := range slices.Sorted(maps.Keys(sections.Networks)) {
		if err = publish.CheckNetwork(name); err == nil {
			config.networks[name], err = resolve(flags, plans, dir, sections.Defaults, sections.Networks[name])
		}
		if err != nil {
			return nil, fmt.Errorf("--config %s: network %q: %w", path, name, err)
		}
	}
	return config, nil
}

var unknownField = regexp.MustCompile(`field (.*) not found in type .*`)

func read(path string) (sections file[section], err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return sections, err
	}
	// The typed pass finds unknown keys and wrong values; the other, which keys are present.
	strict := yaml.NewDecoder(bytes.NewReader(text))
	strict.KnownFields(true)
	if err := strict.Decode(new(file[Model])); err != nil && !errors.Is(err, io.EOF) {
		return sections, errors.New(unknownField.ReplaceAllString(err.Error(),
			`unknown key "$1"; the file holds "defaults" and "networks", and they hold the names of model flags`))
	}
	if !errors.Is(strict.Decode(new(yaml.Node)), io.EOF) {
		return sections, errors.New("the file holds more than one YAML document; join them")
	}
	err = yaml.Unmarshal(text, &sections)
	return sections, err
}

// resolve lays sections over a model. Files that they name are found from dir.
func resolve(model Model, plans floorPlans, dir string, sections ...section) (r resolved, err error) {
	mapping := yaml.Node{Kind: yaml.MappingNode}
	merged := section{}
	for _, s := range sections {
		maps.Copy(merged, s)
	}
	for key, value := range merged {
		if value.Alias != nil {
			value = *value.Alias
		}
		if slices.Contains(fileKeys, key) && value.Value != "" && !filepath.IsAbs(value.Value) {
			value.Value = filepath.Join(dir, value.Value)
		}
		mapping.Content = append(mapping.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: key}, &value)
	}
	if err := mapping.Decode(&model); err != nil {
		return r, err
	}
	if r.settings, err = model.WithStreamDefaults().Resolve(); err == nil {
		r.plan, err = plans.read(model.Picture, r.settings.Positions)
	}
	return r, err
}
