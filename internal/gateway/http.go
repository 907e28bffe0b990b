package gateway

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net"
	"net/http"
	"net/url"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/publish"
)

// DefaultMaxBody is the default of [HTTPOptions.MaxBody].
const DefaultMaxBody = 8 << 20

const (
	// A body may unpack to this many times its limit.
	unpackedPerBody = 4
	// The bodies in memory total at most this many times the limit, and so many requests are decoded at once.
	bodiesHeld, decodedAtOnce = 8, 4
	// patience bounds each wait, for room or for JetStream, within Telegraf's timeout of 5 s.
	patience = 4 * time.Second
)

// HTTPOptions configures the routes that accept samples.
type HTTPOptions struct {
	// Read says how a network's samples are read, and gives its limits.
	Read func(network string) ingest.Options
	// MaxBody limits a body as it is sent, in bytes.
	MaxBody int64
	// BehindToken says that requests have shown a token, and may come under any host name.
	BehindToken bool
}

type writeRoutes struct {
	HTTPOptions
	publisher        Publisher
	report           *Reporter
	origins          http.CrossOriginProtection
	bodies, decoders *semaphore.Weighted
}

// route is one way in.
type route struct {
	pattern, gateway string
	// parameter names the network, in the path or in the query.
	parameter string
	// packing is the Content-Encoding of a request that states none.
	packing string
	decode  func(*upload, *http.Request, []byte) error
}

// NewHandler returns the routes that accept samples.
func NewHandler(publisher Publisher, report *Reporter, o HTTPOptions) http.Handler {
	o.MaxBody = cmp.Or(o.MaxBody, DefaultMaxBody)
	h := &writeRoutes{
		HTTPOptions: o, publisher: publisher, report: report,
		bodies: semaphore.NewWeighted(bodiesHeld * o.MaxBody), decoders: semaphore.NewWeighted(decodedAtOnce),
	}
	mux := http.NewServeMux()
	for _, r := range []route{
		{"POST /api/v1/networks/{network}/samples", "samples", "network", "", (*upload).decodeSamples},
		{"POST /api/v2/write", "influxdb", "bucket", "", (*upload).decodeLineProtocol},
		{"POST /api/v1/write", "prometheus", "network", "snappy", (*upload).decodeRemoteWrite},
	} {
		mux.HandleFunc(r.pattern, func(w http.ResponseWriter, request *http.Request) { h.serve(w, request, r) })
	}
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		answer(w, http.StatusNotFound, reply{Error: "no such route: POST to /api/v1/networks/<network>/samples, /api/v2/write or /api/v1/write"})
	})
	return mux
}

// reply is the body of an answer. InfluxDB's clients show the code and the message, where the other routes have an error.
type reply struct {
	Code     string   `json:"code,omitempty"`
	Error    string   `json:"error,omitempty"`
	Message  string   `json:"message,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
}

func answer(w http.ResponseWriter, status int, body reply) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // The sender has gone.
}

func (h *writeRoutes) serve(w http.ResponseWriter, r *http.Request, via route) {
	warnings, err := h.write(r, via)
	switch {
	case err != nil:
		h.report.refused(via.gateway, r.RemoteAddr, err)
		body := reply{Code: outcomeOf(err), Error: err.Error()}
		if via.gateway == "influxdb" {
			body.Error, body.Message = "", body.Error
		}
		if body.Code == outcomeUnavailable {
			w.Header().Set("Retry-After", "1")
		}
		answer(w, statusOf(err), body)
		return
	case len(warnings) > 0:
		answer(w, http.StatusOK, reply{Warnings: warnings})
	default:
		w.WriteHeader(http.StatusNoContent)
	}
	h.report.count(via.gateway, outcomeAccepted)
}

// statusOf steers the senders. Telegraf and Prometheus both send again after 503
// and drop a request after 400 or 415. After 413 Telegraf sends it in halves.
// 429 is never given, since Prometheus drops on it by default.
func statusOf(err error) int {
	switch outcome := outcomeOf(err); {
	case outcome == outcomeUnavailable:
		return http.StatusServiceUnavailable
	case outcome == string(ingest.ReasonTooLarge):
		return http.StatusRequestEntityTooLarge
	case outcome == string(reasonForbidden):
		return http.StatusForbidden
	case errors.Is(err, errMediaType):
		return http.StatusUnsupportedMediaType
	}
	return http.StatusBadRequest
}

func (h *writeRoutes) write(r *http.Request, via route) (warnings []string, err error) {
	if err := h.checkBrowser(r); err != nil {
		return nil, err
	}
	network := cmp.Or(r.PathValue(via.parameter), r.URL.Query().Get(via.parameter))
	if err := publish.CheckNetwork(network); err != nil {
		return nil, refusef(reasonBadNetwork, "%s: %.300s", via.parameter, err)
	}
	size := r.ContentLength
	if size > h.MaxBody {
		return nil, bodyTooLarge(h.MaxBody)
	} else if size < 0 {
		size = h.MaxBody
	}
	u := newUpload(h.Read(network), time.Now())
	if err := acquire(r.Context(), h.bodies, size); err != nil {
		return nil, err
	}
	defer h.bodies.Release(size)
	body, err := readBody(r, h.MaxBody)
	if err != nil {
		return nil, err
	}
	// A slow sender has held no decoder up to here.
	if err := acquire(r.Context(), h.decoders, 1); err != nil {
		return nil, err
	}
	defer h.decoders.Release(1)
	if body, err = unpack(body, cmp.Or(r.Header.Get("Content-Encoding"), via.packing), unpackedPerBody*h.MaxBody); err != nil {
		return nil, err
	}
	if err := via.decode(u, r, body); err != nil {
		return nil, err
	}
	for batch := range u.batches() {
		if err := h.store(r.Context(), network, batch); err != nil {
			return nil, err
		}
		h.report.stored(via.gateway, countValues(batch))
	}
	return u.warnings, u.faults.err(len(u.readings) > 0)
}

func (h *writeRoutes) store(ctx context.Context, network string, batch *ingest.Batch) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return h.publisher.PublishBatch(ctx, network, batch)
}

func acquire(ctx context.Context, room *semaphore.Weighted, amount int64) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if room.Acquire(ctx, amount) != nil {
		return errors.New("too many requests are waiting to be stored; send this one again")
	}
	return nil
}

// checkBrowser refuses what another site's page makes the operator's browser
// send. A site that has pointed its own name at this machine is of the same
// origin to the browser, but has neither the token nor a local name.
func (h *writeRoutes) checkBrowser(r *http.Request) error {
	if h.origins.Check(r) != nil {
		return refusef(reasonForbidden, "a page of another site may not write samples; send them from a program")
	}
	if host := (&url.URL{Host: r.Host}).Hostname(); !h.BehindToken && host != "localhost" && !net.ParseIP(host).IsLoopback() {
		return refusef(reasonForbidden, "without a token, writes must be addressed to localhost, not to %.100q; set TOPOWATCH_HTTP_TOKEN", host)
	}
	return nil
}
