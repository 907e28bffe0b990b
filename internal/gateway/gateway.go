// Package gateway turns readings that arrive over MQTT or HTTP into batches of
// samples. It acknowledges a reading only once its publisher has stored it.
package gateway

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"golang.org/x/time/rate"

	"github.com/topowatch/topowatch/ingest"
)

// Publisher stores batches.
type Publisher interface {
	// PublishBatch returns nil once the batch is stored. It keeps no reference to it.
	PublishBatch(ctx context.Context, network string, batch *ingest.Batch) error
}

// The outcomes of a message, besides the reasons of [ingest.Refusal].
const (
	outcomeAccepted    = "accepted"
	outcomeNoReadings  = "no_readings"
	outcomeRetained    = "retained"
	outcomeUnavailable = "unavailable"

	reasonBadNetwork ingest.Reason = "bad_network"
	reasonForbidden  ingest.Reason = "forbidden"
)

func refusef(reason ingest.Reason, format string, arguments ...any) *ingest.Refusal {
	return &ingest.Refusal{Reason: reason, Message: fmt.Sprintf(format, arguments...)}
}

// outcomeOf classifies an error. What is no refusal is an outage, which a later attempt may get past.
func outcomeOf(err error) string {
	if refusal, ok := errors.AsType[*ingest.Refusal](err); ok {
		return string(refusal.Reason)
	}
	return outcomeUnavailable
}

// Reporter counts what the gateways do, and explains what they refuse.
type Reporter struct {
	log      *slog.Logger
	messages *prometheus.CounterVec
	values   *prometheus.CounterVec
	// explanations keeps a flood of bad messages from flooding the log.
	explanations *rate.Limiter
}

// NewReporter registers the gateways' metrics.
func NewReporter(registry prometheus.Registerer, log *slog.Logger) *Reporter {
	const burst = 20
	return &Reporter{
		log: log, explanations: rate.NewLimiter(rate.Every(time.Second), burst),
		messages: promauto.With(registry).NewCounterVec(prometheus.CounterOpts{
			Name: "topowatch_gateway_messages_total", Help: "MQTT messages and HTTP requests, by what became of them.",
		}, []string{"gateway", "outcome"}),
		values: promauto.With(registry).NewCounterVec(prometheus.CounterOpts{
			Name: "topowatch_gateway_values_total", Help: "Values that JetStream has stored.",
		}, []string{"gateway"}),
	}
}

func (r *Reporter) count(gateway, outcome string) { r.messages.WithLabelValues(gateway, outcome).Inc() }

func (r *Reporter) stored(gateway string, values int) {
	r.values.WithLabelValues(gateway).Add(float64(values))
}

// refused counts a message that was not used, or not all of it.
func (r *Reporter) refused(gateway, source string, err error) {
	r.count(gateway, outcomeOf(err))
	r.warn("refused readings", "gateway", gateway, "from", fmt.Sprintf("%.200s", source), "reason", outcomeOf(err), "error", err)
}

func (r *Reporter) warn(message string, attributes ...any) {
	if r.explanations.Allow() {
		r.log.Warn(message, attributes...)
	}
}
