package bus

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/topowatch/topowatch/publish"
)

// alarmHeader holds an alarm's alarmPlace, as JSON.
const alarmHeader = "Topowatch-Alarm"

// alarmPlace orders a network's alarms. A replay gives each alarm the place that it had.
type alarmPlace struct {
	Run      string `json:"run"`
	Position int64  `json:"position"`
	// Rank counts the alarms of one position, from 1.
	Rank int `json:"rank"`
	// Batch and Received locate the batch that raised the alarm, which orders the alarms of different runs.
	Batch    uint64 `json:"batch"`
	Received int64  `json:"received"`
	// Previous is the stream sequence of the alarm before, or 0.
	Previous uint64 `json:"previous"`
}

func placeOf(msg *jetstream.RawStreamMsg) (place alarmPlace) {
	_ = json.Unmarshal([]byte(msg.Header.Get(alarmHeader)), &place) // Without a place, it comes before all others.
	return place
}

// alarmLog is a ledger's part in the alarms stream.
type alarmLog struct {
	fence
	// stored is the newest alarm in the stream, and sequence is where it stands.
	stored   alarmPlace
	sequence uint64
	// reached says that the replay has come to the run of that alarm, or beyond.
	reached bool
	// raised is the last alarm that the ledger was given.
	raised alarmPlace
}

func (a *alarmLog) load(ctx context.Context) (*jetstream.RawStreamMsg, error) {
	msg, err := a.syncOwn(ctx, alarmHeader)
	if err == nil {
		a.stored, a.sequence = placeOf(msg), msg.Sequence
	}
	return msg, err
}

// holds reports whether the stream has the alarm of this place already.
func (a *alarmLog) holds(p alarmPlace) bool {
	if p.Run == a.stored.Run {
		a.reached = true
		return cmp.Or(cmp.Compare(p.Position, a.stored.Position), cmp.Compare(p.Rank, a.stored.Rank)) <= 0
	}
	// Sequences start again with a new samples stream; times do not.
	return p.Received <= a.stored.Received && (p.Batch < a.stored.Batch || p.Batch == a.stored.Batch && !a.reached)
}

// Raise stores an alarm that came out of a batch, unless an earlier owner has.
// It reports whether the alarm is new. A replay must give it every alarm since its checkpoint.
func (l *Ledger) Raise(ctx context.Context, alarm *publish.Alarm, batch *Message) (bool, error) {
	a := &l.alarms
	place := alarmPlace{Run: alarm.Run, Position: alarm.Position, Rank: 1, Batch: batch.Sequence, Received: batch.Stored.UnixNano(), Previous: a.sequence}
	if place.Run == a.raised.Run && place.Position == a.raised.Position {
		place.Rank = a.raised.Rank + 1
	}
	if a.raised = place; a.holds(place) {
		return false, nil
	}
	data, err := encodeAlarmWithin(*alarm, l.bus.maxStored())
	if err != nil {
		return false, err
	}
	placed, err := json.Marshal(place)
	if err != nil {
		return false, err
	}
	header := nats.Header{idHeader: {place.Run + "/" + strconv.FormatInt(place.Position, 10) + "/" + strconv.Itoa(place.Rank)}, alarmHeader: {string(placed)}}
	if err := a.append(ctx, header, data, l.allowed); err != nil {
		return false, fmt.Errorf("store the alarm at position %d: %w", alarm.Position, err)
	}
	a.stored, a.sequence, a.reached = place, a.last, true
	return true, nil
}

// Alarms returns a network's last alarms, oldest first.
func (b *Bus) Alarms(ctx context.Context, network string, limit int) ([]publish.Alarm, error) {
	log := fence{bus: b, stream: publish.AlarmsStream, subject: publish.AlarmsSubject + network}
	alarms := []publish.Alarm{}
	msg, err := log.syncOwn(ctx, alarmHeader)
	for err == nil && msg.Subject == log.subject && len(alarms) < limit {
		alarm, undecoded := decodeAlarm(msg.Data)
		if undecoded != nil {
			return nil, undecoded
		}
		alarms = append(alarms, *alarm)
		previous := placeOf(msg).Previous
		if previous == 0 {
			break
		}
		msg, err = b.get(ctx, publish.AlarmsStream, previous)
	}
	slices.Reverse(alarms)
	return alarms, err
}

// ReadAlarms reads the alarms of one network, or of all if network is empty,
// from a stream sequence on. From 0, it reads only those to come.
func (b *Bus) ReadAlarms(ctx context.Context, network string, from uint64) (*Reader, error) {
	return b.readResults(ctx, publish.AlarmsStream, publish.AlarmsSubject+cmp.Or(network, "*"), from)
}

// Alarm decodes a message of the alarms stream.
func (m *Message) Alarm() (*publish.Alarm, error) {
	if m.Header.Get(alarmHeader) == "" {
		return nil, errStray
	}
	return decodeAlarm(m.Data)
}

func decodeAlarm(data []byte) (*publish.Alarm, error) {
	alarm := new(publish.Alarm)
	if err := json.Unmarshal(data, alarm); err != nil {
		return nil, fmt.Errorf("a stored alarm is not readable: %w", err)
	}
	return alarm, nil
}
