package httpapi

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/topowatch/topowatch/publish"
)

func (a *api) alarms(w http.ResponseWriter, r *http.Request, network string) {
	limit, ok := readLimit(w, r, defaultLimit)
	if !ok {
		return
	}
	update, err := a.source.Latest(r.Context(), network)
	if err != nil {
		writeSourceError(w, err)
		return
	}
	alarms, standing, err := readAlarms(r.Context(), a.source, network, update, limit)
	if err != nil {
		writeSourceError(w, err)
		return
	}
	writeJSON(w, http.StatusOK, struct {
		Alarms   []publish.Alarm `json:"alarms"`
		Standing []publish.Alarm `json:"standing"`
	}{append([]publish.Alarm{}, alarms...), standing})
}

// readAlarms returns the last alarms, and those that stand now: the latest
// update's, as the alarms raised since then have changed them.
func readAlarms(ctx context.Context, source Source, network string, u *publish.Update, limit int) (last, standing []publish.Alarm, err error) {
	covered := func(a publish.Alarm) bool { return a.Run != u.Window.Run || a.Position <= u.Window.Position }
	const growth = 8
	for depth := limit; ; depth = min(growth*depth, maxLimit) {
		if last, err = source.Alarms(ctx, network, depth); err != nil {
			return nil, nil, err
		}
		if len(last) < depth || covered(last[0]) || depth == maxLimit {
			break
		}
	}
	standing = withoutTraces(publish.Standing(u.Standing, slices.DeleteFunc(slices.Clone(last), covered)))
	return last[max(len(last)-limit, 0):], standing, nil
}

// withoutTraces never returns nil.
func withoutTraces(alarms []publish.Alarm) []publish.Alarm {
	bare := append([]publish.Alarm{}, alarms...)
	for i := range bare {
		bare[i].Traces = nil
	}
	return bare
}

// readings takes the node from the query, since a path cannot hold every name.
func (a *api) readings(w http.ResponseWriter, r *http.Request, network string) {
	if !r.URL.Query().Has("node") {
		writeError(w, http.StatusBadRequest, "no node is named: add ?node=NAME")
		return
	}
	switch trace, err := a.source.Readings(r.Context(), network, r.URL.Query().Get("node")); {
	case errors.Is(err, publish.ErrNoReadings):
		writeError(w, http.StatusNotFound, "no readings: the network has no such sensor; its update lists the nodes")
	case err != nil:
		writeError(w, http.StatusServiceUnavailable, fmt.Sprintf("cannot get the readings now (%v): try again", err))
	default:
		writeJSON(w, http.StatusOK, trace)
	}
}
