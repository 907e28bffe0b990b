package gateway

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// filter is a topic filter, cut into its levels.
type filter struct {
	levels []string
	// The first fixed levels of a topic are no part of its channels' names.
	fixed int
}

// parseFilters fixes the levels before a wildcard. Filters without one fix only those
// that they all share, or site/hall and site/loft would feed the same channels.
func parseFilters(texts []string) ([]filter, error) {
	filters := make([]filter, len(texts))
	var exact []*filter
	for i, text := range texts {
		levels, err := splitFilter(text)
		if err != nil {
			return nil, err
		}
		if filters[i] = (filter{levels, slices.IndexFunc(levels, isWildcard)}); filters[i].fixed < 0 {
			exact = append(exact, &filters[i])
		}
	}
	for _, f := range exact {
		f.fixed = len(f.levels)
		for _, other := range exact {
			for f.fixed > len(other.levels) || !slices.Equal(f.levels[:f.fixed], other.levels[:f.fixed]) {
				f.fixed--
			}
		}
	}
	return filters, nil
}

func splitFilter(text string) ([]string, error) {
	levels := strings.Split(text, "/")
	valid := text != "" && utf8.ValidString(text) && !strings.Contains(text, "\x00")
	for i, level := range levels {
		valid = valid && (!strings.ContainsAny(level, "+#") || level == "+" || level == "#" && i == len(levels)-1)
	}
	switch {
	case !valid:
		return nil, fmt.Errorf("--topic %q is no filter: + stands for one whole level, and # for the last ones, as in site/+/temperature or site/#", text)
	case levels[0] == "$share":
		return nil, fmt.Errorf("--topic %q: bridges that share a subscription would mix up the order of its readings; give each its own topics", text)
	}
	return levels, nil
}

// rest returns a topic's levels after the filter's fixed part, if the filter matches it.
func (f filter) rest(topic []string) (rest []string, matched bool) {
	for i, level := range f.levels {
		if level == "#" {
			return topic[f.fixed:], true
		}
		if i == len(topic) || level != "+" && level != topic[i] {
			return nil, false
		}
	}
	return topic[f.fixed:], len(topic) == len(f.levels)
}

func isWildcard(level string) bool { return level == "+" || level == "#" }

// isHousekeepingTopic reports whether Zigbee2MQTT, Tasmota or ESPHome use a
// topic for commands, discovery or news of themselves, rather than for readings.
func isHousekeepingTopic(topic []string) bool {
	first, last := topic[0], topic[len(topic)-1]
	has := func(level string) bool { return slices.Contains(topic, level) }
	switch {
	case strings.HasPrefix(first, "zigbee2mqtt"):
		return len(topic) > 1 && topic[1] == "bridge" || has("set") || has("get")
	case has("tele"):
		return last == "STATE" || last == "UPTIME" || strings.HasPrefix(last, "INFO")
	case has("stat"):
		return last == "RESULT" || last == "UPTIME" || strings.HasPrefix(last, "STATUS")
	case first == "homeassistant":
		return last == "config"
	case first == "tasmota" || first == "esphome":
		if len(topic) > 1 && strings.HasPrefix(topic[1], "discover") {
			return true
		}
	}
	return has("cmnd") || last == "command" || last == "debug"
}

// zigbeeSignature is a key that marks a message as Zigbee2MQTT's, whatever its topic.
const zigbeeSignature = "linkquality"

// isZigbeeHousekeeping reports whether a key tells of a Zigbee device's radio,
// battery or firmware. Only a device on mains measures a voltage other than its battery's.
func isZigbeeHousekeeping(key []byte, onBattery bool) bool {
	outer, _, _ := strings.Cut(string(key), ".")
	switch outer {
	case zigbeeSignature, "battery", "battery_low", "elapsed", "update", "update_available", "device", "power_outage_count":
		return true
	}
	return onBattery && outer == "voltage"
}
