package gateway

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/topowatch/topowatch/ingest"
)

// maxPayload limits an MQTT message.
const maxPayload = 1 << 20

// message is what the broker delivers.
type message struct {
	topic   string
	payload []byte
	// queued says that it came at a QoS above 0, and so may have waited at the broker.
	queued  bool
	arrival time.Time
}

// payloadDecoder turns messages into readings.
type payloadDecoder struct {
	filters []filter
	// keepAll says that the user has chosen the channels, so that none counts as housekeeping.
	keepAll, arrivalTime bool
	channels             *channels
	// named reads the messages whose topic names the device, and unnamed the others.
	named, unnamed *ingest.RecordDecoder
	stamps         stamper

	fault error
	name  []byte
}

func newPayloadDecoder(o BridgeOptions) (*payloadDecoder, error) {
	filters, err := parseFilters(o.Topics)
	if err != nil {
		return nil, err
	}
	d := &payloadDecoder{filters: filters, keepAll: len(o.Only) > 0, arrivalTime: o.ArrivalTime}
	d.channels = newChannels(o.MaxChannels, func(name string) bool {
		return (len(o.Only) == 0 || matches(o.Only, name)) && !matches(o.Ignore, name)
	})
	options := ingest.RecordOptions{TimeKey: o.TimeKey, MaxChannels: o.MaxChannels, IgnoreTime: o.ArrivalTime,
		Skip: func(fault *ingest.Refusal) { d.note(fault) }}
	d.named = ingest.NewRecordDecoder(options)
	options.LongForm = true
	d.unnamed = ingest.NewRecordDecoder(options)
	return d, nil
}

func (d *payloadDecoder) note(fault error) { d.fault = cmp.Or(d.fault, fault) }

// decode appends a message's readings. Beside an error it appends those that are sound.
func (d *payloadDecoder) decode(readings []reading, m message) ([]reading, error) {
	levels := strings.Split(m.topic, "/")
	device, wanted := d.device(levels)
	switch {
	case !wanted:
		return readings, nil
	case len(m.payload) > maxPayload:
		return readings, refusef(ingest.ReasonTooLarge, "the message has %d bytes, and the limit is %d; send less at a time", len(m.payload), maxPayload)
	}
	first, known := len(readings), len(d.channels.names)
	d.fault = nil
	add := func(at int64, key []byte, value float64) {
		d.name = append(d.name[:0], device...)
		if len(device) > 0 && len(key) > 0 {
			d.name = append(d.name, '.')
		}
		d.name = append(d.name, key...)
		if channel, err := d.channels.number(d.name); err != nil {
			d.note(err)
		} else if channel != leftOut {
			readings = append(readings, reading{at, channel, value})
		}
	}
	if looksLikeJSON(m.payload) {
		d.decodeJSON(m, device, add)
	} else if value, ok := bareNumber(m.payload); ok {
		device = cmp.Or(device, levels[len(levels)-1])
		add(d.stamps.stamp(m), nil, value)
	}
	// One message with more channels than fit must not take the room of the devices still to come.
	if d.fault != nil && outcomeOf(d.fault) == string(ingest.ReasonTooManyChannels) {
		d.channels.forgetAfter(known)
		readings = readings[:first+len(slices.DeleteFunc(readings[first:], func(r reading) bool { return r.channel >= known }))]
	}
	sortByTime(readings[first:])
	return readings, d.fault
}

// device returns what a topic adds to the names of its channels. A session may
// still hold the subscriptions of an earlier start, whose topics are not wanted.
func (d *payloadDecoder) device(topic []string) (name string, wanted bool) {
	for _, f := range d.filters {
		if rest, matched := f.rest(topic); matched {
			// A filter that ends in a name, such as tele/+/STATE, asks for just that.
			chosen := d.keepAll || !isWildcard(f.levels[len(f.levels)-1])
			return strings.Trim(strings.Join(rest, "."), "."), chosen || !isHousekeepingTopic(topic)
		}
	}
	return "", false
}

func (d *payloadDecoder) decodeJSON(m message, device string, add func(at int64, key []byte, value float64)) {
	decoder := d.named
	if device == "" {
		decoder = d.unnamed
	}
	err := decoder.JSON(m.payload, func(record *ingest.Record) error {
		at := record.Time
		if at == ingest.NoTime || record.Zoneless && !m.queued && isWallClock(at, m.arrival) {
			at = d.stamps.stamp(m)
		}
		zigbee := !d.keepAll && hasField(record, zigbeeSignature)
		onBattery := zigbee && hasField(record, "battery")
		for _, field := range record.Fields {
			if !zigbee || !isZigbeeHousekeeping(field.Name, onBattery) {
				add(at, field.Name, field.Value)
			}
		}
		return nil
	})
	d.note(err)
}

func hasField(record *ingest.Record, name string) bool {
	for _, field := range record.Fields {
		if string(field.Name) == name {
			return true
		}
	}
	return false
}

// isWallClock reports whether a time without a zone may be the present in some
// zone, or comes from a clock that is not set yet. Tasmota sends both.
func isWallClock(at int64, arrival time.Time) bool {
	const widestZone = 15 * time.Hour
	t := time.Unix(0, at).UTC()
	return t.Sub(arrival).Abs() < widestZone || t.Year() == 1970
}

// bareNumber reads a payload such as 21.5. Words such as ON, online or ESPHome's nan are no reading.
func bareNumber(payload []byte) (float64, bool) {
	const longest = 64
	text := bytes.Trim(payload, "\" \t\r\n\x00")
	switch {
	case len(text) > longest:
		return 0, false
	case string(text) == "true":
		return 1, true
	case string(text) == "false":
		return 0, true
	}
	value, err := strconv.ParseFloat(string(text), 64)
	return value, err == nil && !math.IsNaN(value) && !math.IsInf(value, 0)
}

// stamper gives times of arrival. Messages that arrive together share one, and
// so one row of a batch, until a topic comes a second time.
type stamper struct {
	time   int64
	topics map[string]bool
}

func (s *stamper) stamp(m message) int64 {
	const together = int64(5 * time.Millisecond)
	now := m.arrival.UnixNano()
	if apart := max(now-s.time, s.time-now) > together; apart || s.topics[m.topic] {
		if !apart {
			now = max(now, s.time+1) // A coarse clock must not make two readings one.
		}
		s.time, s.topics = now, make(map[string]bool)
	}
	s.topics[m.topic] = true
	return s.time
}
