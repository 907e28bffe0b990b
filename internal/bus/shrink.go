package bus

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/nats-io/nats.go"

	"github.com/topowatch/topowatch/publish"
)

// encodeWithin returns an update's JSON in at most limit bytes, and the update
// that it describes. The argument is not changed.
func encodeWithin(update *publish.Update, limit int) (*publish.Update, []byte, error) {
	data, err := json.Marshal(update)
	if err != nil || len(data) <= limit {
		return update, data, err
	}
	full, small := len(data), *update
	omitted := "pairs and model are"
	small.Pairs, small.Model = nil, nil
	for {
		small.Diagnostics = append(slices.Clip(update.Diagnostics), publish.Diagnostic{
			Code: publish.PayloadLimit,
			Message: fmt.Sprintf("This update takes %d bytes and the NATS server allows %d, so %s left out. Raise the server's max_payload.",
				full, limit, omitted),
		})
		if data, err = json.Marshal(&small); err != nil || len(data) <= limit {
			return &small, data, err
		}
		if slices.ContainsFunc(small.Alarms, func(a publish.Alarm) bool { return a.Traces != nil }) {
			small.Alarms, omitted = withoutTraces(small.Alarms), "pairs, model and the alarms' traces are"
			continue
		}
		if !halve(&small) {
			return nil, nil, fmt.Errorf("an update without edges takes %d bytes (%w); raise the server's max_payload", len(data), nats.ErrMaxPayload)
		}
		omitted = fmt.Sprintf("pairs, model, traces, the %d weakest edges, %d changes and %d alarms are",
			len(update.Edges)+len(update.InputEdges)-len(small.Edges)-len(small.InputEdges), len(update.Changes)-len(small.Changes),
			len(update.Alarms)+len(update.Standing)-len(small.Alarms)-len(small.Standing))
	}
}

func withoutTraces(alarms []publish.Alarm) []publish.Alarm {
	alarms = slices.Clone(alarms)
	for i := range alarms {
		alarms[i].Traces = nil
	}
	return alarms
}

// halve drops half of the first list that has anything to drop, and reports whether there was one.
// Alarms go before changes, which have no other record.
func halve(update *publish.Update) bool {
	switch {
	case len(update.Edges)+len(update.InputEdges) > 0:
		update.Edges, update.InputEdges = strongerHalf(update.Edges), strongerHalf(update.InputEdges)
	case len(update.Alarms)+len(update.Standing) > 0:
		update.Alarms, update.Standing = update.Alarms[:len(update.Alarms)/2], update.Standing[:len(update.Standing)/2]
	case len(update.Changes) > 0:
		update.Changes = update.Changes[:len(update.Changes)/2]
	default:
		return false
	}
	// A subscriber must not take an edge that was left out for one that is gone.
	update.Status = publish.StatusUnreliable
	return true
}

// encodeAlarmWithin returns an alarm's JSON, without as many of its last traces as do not fit in limit bytes.
func encodeAlarmWithin(alarm publish.Alarm, limit int) ([]byte, error) {
	for {
		data, err := json.Marshal(alarm)
		if err != nil || len(data) <= limit || len(alarm.Traces) == 0 {
			return data, err
		}
		alarm.Traces = alarm.Traces[:len(alarm.Traces)-1]
	}
}

func strongerHalf(edges []publish.Edge) []publish.Edge {
	edges = slices.Clone(edges)
	slices.SortStableFunc(edges, func(a, b publish.Edge) int { return cmp.Compare(math.Abs(b.Weight), math.Abs(a.Weight)) })
	return edges[:len(edges)/2]
}
