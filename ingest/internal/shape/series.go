package shape

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

// What a reading of a series has in place of a channel.
const (
	unseen = -1 - iota
	dropped
)

// series is the rows with one value of the keys. A wide table is a single series.
type series struct {
	name string
	// channels and words have an entry for each of the shape's readings.
	channels, words []int
	latest          int64
	watched         []float64
}

func (s *shape) seriesOf(r row, dictionaries []table.Dictionary) (*series, error) {
	s.key = s.key[:0]
	for _, slot := range s.keys {
		s.key = binary.LittleEndian.AppendUint64(s.key, math.Float64bits(r.values[slot]))
	}
	found := s.series[string(s.key)]
	if found == nil {
		name, err := s.seriesName(r.values, dictionaries)
		if err != nil {
			return nil, err
		}
		found = &series{name: name, channels: slices.Repeat([]int{unseen}, len(s.readings)), words: make([]int, len(s.readings))}
		for _, slot := range s.watched {
			found.watched = append(found.watched, r.values[slot])
		}
		s.series[string(s.key)], s.order = found, append(s.order, found)
	}
	for i, slot := range s.watched {
		if differ(r.values[slot], found.watched[i]) && (r.time == found.latest || s.named[slot]) {
			return nil, table.ErrUnordered
		}
		found.watched[i] = r.values[slot]
	}
	found.latest = r.time
	return found, nil
}

// seriesName joins the keys of a row by dots.
func (s *shape) seriesName(values []float64, dictionaries []table.Dictionary) (string, error) {
	var parts []string
	for _, slot := range s.keys {
		switch v := values[slot]; {
		case slot < s.layout.Numbers && math.IsNaN(v):
		case slot < s.layout.Numbers:
			parts = append(parts, strconv.FormatFloat(v, 'f', -1, 64))
		case math.IsNaN(v):
			return "", s.tooMany()
		default:
			parts = append(parts, dictionaries[slot-s.layout.Numbers].Texts[int(v)])
		}
	}
	return join(parts...), nil
}

func join(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ".")
}

func (s *shape) channelName(series *series, reading int) string {
	if len(s.keys) > 0 && len(s.readings) == 1 {
		return series.name
	}
	return join(series.name, s.layout.Channels[s.readings[reading]])
}

// whyDropped returns why a reading of a series is no channel, or nothing.
func (s *shape) whyDropped(series *series, name string) Reason {
	if table.MatchesAny(s.selection.Ignore, name) || table.MatchesAny(s.selection.Ignore, series.name) {
		return Ignored
	}
	return s.screened[name]
}

func (s *shape) addReading(series *series, reading int, t int64, v float64) error {
	channel := &series.channels[reading]
	// A message can announce a sensor with a null. In a file, a series without a number is none.
	if *channel == unseen && (!math.IsNaN(v) || !s.selection.File && series.name != "") {
		if err := s.admit(series, reading); err != nil {
			return err
		}
	}
	if *channel >= 0 {
		s.out.Times, s.out.Values, s.out.Labels = append(s.out.Times, t), append(s.out.Values, v), append(s.out.Labels, *channel)
	}
	return nil
}

// admit numbers the channels in order of first appearance.
func (s *shape) admit(series *series, reading int) error {
	name := s.channelName(series, reading)
	number, known := s.numbers[name]
	switch {
	case s.whyDropped(series, name) != "":
		number = dropped
	case known:
	case len(s.out.Channels) == s.selection.MaxChannels:
		return s.tooMany()
	default:
		if err := table.CheckNames([]string{name}); err != nil {
			return err
		}
		number = len(s.out.Channels)
		s.numbers[name], s.out.Channels = number, append(s.out.Channels, name)
	}
	series.channels[reading] = number
	return nil
}

func (s *shape) tooMany() error {
	return fmt.Errorf("%w: the table names more than the limit of %d; leave some out or raise --max-channels",
		table.ErrTooManyChannels, s.selection.MaxChannels)
}

func (s *shape) reportSeries(series *series, report *Report) {
	for reading, channel := range series.channels {
		name := s.channelName(series, reading)
		switch {
		case len(s.keys) > 0 && channel < 0 && name != "":
			report.LeftOut = append(report.LeftOut, LeftOut{name, cmp.Or(s.whyDropped(series, name), NoNumbers)})
		case series.words[reading] > 0:
			report.Words[name] += series.words[reading]
		}
		report.Unmatched = slices.DeleteFunc(slices.Clone(report.Unmatched), func(pattern string) bool {
			return table.Match([]string{pattern}, []string{name, series.name}) != nil
		})
	}
}
