package httpapi

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"sync"

	"github.com/topowatch/topowatch/internal/page"
	"github.com/topowatch/topowatch/publish"
)

const (
	defaultLimit = 100
	maxLimit     = 1000
	// layoutHistory covers the changes that the page still marks.
	layoutHistory = 20
)

type api struct {
	source    Source
	summaries summaryCache
	floorPlan func(network string) *publish.FloorPlan
	// placing keeps the layouts of large graphs from taking more than one core.
	placing sync.Mutex
}

func forNetwork(handle func(http.ResponseWriter, *http.Request, string)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		network := r.PathValue("network")
		// This also keeps NATS wildcards from reaching the source.
		if publish.CheckNetwork(network) != nil {
			writeError(w, http.StatusBadRequest, "invalid network name: use 1 to 64 letters, digits, _ or -")
			return
		}
		handle(w, r, network)
	}
}

// readLimit answers the request itself if its limit is invalid.
func readLimit(w http.ResponseWriter, r *http.Request, fallback int) (limit int, ok bool) {
	text := r.URL.Query().Get("limit")
	if text == "" {
		return fallback, true
	}
	limit, err := strconv.Atoi(text)
	if ok = err == nil && limit >= 1 && limit <= maxLimit; !ok {
		writeError(w, http.StatusBadRequest, fmt.Sprintf("invalid limit: use a whole number from 1 to %d", maxLimit))
	}
	return limit, ok
}

func (a *api) list(w http.ResponseWriter, r *http.Request) {
	limit, ok := readLimit(w, r, math.MaxInt)
	if !ok {
		return
	}
	summaries, err := a.summaries.get(r.Context(), a.source)
	if err != nil {
		writeSourceError(w, err)
		return
	}
	writeJSON(w, http.StatusOK, newOverview(summaries, r.URL.Query().Get("filter"), limit))
}

func (a *api) latest(w http.ResponseWriter, r *http.Request, network string) {
	update, err := a.source.Latest(r.Context(), network)
	if err != nil {
		writeSourceError(w, err)
		return
	}
	writeJSON(w, http.StatusOK, withLists(update))
}

func (a *api) layout(w http.ResponseWriter, r *http.Request, network string) {
	updates, err := a.stored(r.Context(), network, layoutHistory)
	if err != nil {
		writeSourceError(w, err)
		return
	}
	a.placing.Lock()
	drawing := page.Layout(updates, a.floorPlan(network))
	a.placing.Unlock()
	writeJSON(w, http.StatusOK, drawing)
}

// picture answers with a data URL in JSON, so that no browser opens an SVG as a document of this origin.
func (a *api) picture(w http.ResponseWriter, _ *http.Request, network string) {
	plan := a.floorPlan(network)
	if plan == nil {
		writeError(w, http.StatusNotFound, "this network has no floor plan: give it one with --floor-plan")
		return
	}
	writeJSON(w, http.StatusOK, struct {
		URL string `json:"url"`
	}{plan.URL})
}

func (a *api) history(w http.ResponseWriter, r *http.Request, network string) {
	limit, ok := readLimit(w, r, defaultLimit)
	if !ok {
		return
	}
	stored, err := a.stored(r.Context(), network, limit)
	if err != nil {
		writeSourceError(w, err)
		return
	}
	updates := make([]publish.Update, len(stored))
	for i, u := range stored {
		updates[i] = withLists(u)
		updates[i].Pairs, updates[i].Model, updates[i].Alarms = nil, nil, withoutTraces(u.Alarms)
	}
	writeJSON(w, http.StatusOK, struct {
		Updates []publish.Update `json:"updates"`
	}{updates})
}

// withLists gives empty lists of alarms to an update that was stored before there were any.
func withLists(u *publish.Update) publish.Update {
	whole := *u
	whole.Alarms, whole.Standing = append([]publish.Alarm{}, u.Alarms...), append([]publish.Alarm{}, u.Standing...)
	return whole
}

// stored returns at least one update, or an error.
func (a *api) stored(ctx context.Context, network string, limit int) ([]*publish.Update, error) {
	updates, err := a.source.History(ctx, network, limit)
	if err == nil && len(updates) == 0 {
		return nil, publish.ErrNoUpdate
	}
	return updates, err
}

func writeSourceError(w http.ResponseWriter, err error) {
	if errors.Is(err, publish.ErrNoUpdate) {
		writeError(w, http.StatusNotFound, "this network has no update yet: /api/v1/networks lists the known ones")
		return
	}
	writeError(w, http.StatusServiceUnavailable, fmt.Sprintf("cannot read the stored updates (%v): check the connection to NATS", err))
}

func writeError(w http.ResponseWriter, status int, message string) {
	writeJSON(w, status, struct {
		Error string `json:"error"`
	}{message})
}

func writeJSON[T any](w http.ResponseWriter, status int, document T) {
	body, err := json.Marshal(document)
	if err != nil {
		http.Error(w, "cannot encode the answer: "+err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	// A failed write means that the client has left.
	_, _ = w.Write(append(body, '\n'))
}
