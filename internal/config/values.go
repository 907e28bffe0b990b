package config

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/topowatch/topowatch/track"
)

// Names is a list that YAML may also give as one value, such as 7, auto or a,b.
type Names []string

// UnmarshalYAML accepts a scalar or a sequence.
func (n *Names) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		*n = items(node.Value)
		return nil
	}
	return node.Decode((*[]string)(n))
}

// Numbers is a list that a flag, and YAML too, may give as one value, such as 0,-1.
type Numbers []float64

// UnmarshalText reads numbers between commas.
func (n *Numbers) UnmarshalText(text []byte) error {
	*n = nil
	for _, item := range items(string(text)) {
		number, err := strconv.ParseFloat(item, 64)
		if err != nil {
			return fmt.Errorf("%q is no number; give numbers between commas, such as 0,-1", item)
		}
		*n = append(*n, number)
	}
	return nil
}

func items(list string) (items []string) {
	if list == "" {
		return nil
	}
	for item := range strings.SplitSeq(list, ",") {
		items = append(items, strings.TrimSpace(item))
	}
	return items
}

// Duration is a time whose units may also be d, w and y.
type Duration time.Duration

// UnmarshalText reads a time such as 90m or 1d12h.
func (d *Duration) UnmarshalText(text []byte) error {
	span, err := time.ParseDuration(inHours(string(text)))
	if err != nil {
		return fmt.Errorf("%q is no duration; give it a unit, as in 100ms, 3s, 90m, 12h or 10d", text)
	}
	*d = Duration(span)
	return nil
}

// UnmarshalYAML adds the line to an error.
func (d *Duration) UnmarshalYAML(node *yaml.Node) error {
	if err := d.UnmarshalText([]byte(node.Value)); err != nil {
		return fmt.Errorf("line %d: %w", node.Line, err)
	}
	return nil
}

// Length is a number of rows, or a time such as 10d or 12h.
type Length track.Length

// UnmarshalText reads a whole number, or a [Duration].
func (l *Length) UnmarshalText(text []byte) error {
	var span Duration
	if rows, err := strconv.ParseInt(string(text), 0, 64); err == nil {
		*l = Length{Rows: rows}
	} else if span.UnmarshalText(text) == nil {
		*l = Length{Time: time.Duration(span)}
	} else {
		return fmt.Errorf("%q is neither a number of rows nor a time such as 90m, 12h or 10d", text)
	}
	return nil
}

// inHours rewrites the days, weeks and years of a duration.
func inHours(duration string) string {
	return regexp.MustCompile(`\d+(\.\d+)?[dwy]`).ReplaceAllStringFunc(duration, func(part string) string {
		count, _ := strconv.ParseFloat(part[:len(part)-1], 64)
		days := map[byte]float64{'d': 1, 'w': 7, 'y': 365}[part[len(part)-1]]
		return strconv.FormatFloat(24*days*count, 'f', -1, 64) + "h"
	})
}

// UnmarshalYAML also takes every spelling of a whole number that YAML has, such as 2e3.
func (l *Length) UnmarshalYAML(node *yaml.Node) error {
	if *l = (Length{}); node.Decode(&l.Rows) == nil {
		return nil
	}
	if err := l.UnmarshalText([]byte(node.Value)); err != nil {
		return fmt.Errorf("line %d: %w", node.Line, err)
	}
	return nil
}

// Rows returns a length of so many rows.
func Rows(rows int64) Length { return Length{Rows: rows} }
