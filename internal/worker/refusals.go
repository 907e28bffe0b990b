package worker

import (
	"context"
	"sync"
	"time"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/bus"
)

// The reasons for which a batch is refused unread.
const (
	reasonInvalidName     = "invalid_network"
	reasonTooManyNetworks = "too_many_networks"
)

// RefusalReasons lists every reason that a reject can give.
func RefusalReasons() []string {
	reasons := []string{reasonInvalidName, reasonTooManyNetworks}
	for _, reason := range ingest.Reasons() {
		reasons = append(reasons, string(reason))
	}
	return reasons
}

// refuse announces, counts and logs a refusal, unless a replay has brought it up again.
func (w *Worker) refuse(ctx context.Context, batch *bus.Message, reason, message string) {
	isNew, err := w.bus.Reject(ctx, batch, reason, message)
	if !isNew || ctx.Err() != nil {
		return
	}
	w.options.Metrics.Refused(bus.NetworkOf(batch.Subject), reason)
	if w.refusalLog.allow() {
		w.log.Warn("refused a batch", "subject", batch.Subject, "sequence", batch.Sequence, "reason", reason, "message", message)
		if err != nil {
			w.log.Warn("could not announce the refusal", "error", err)
		}
	}
}

// throttle lets ten events through each second.
type throttle struct {
	mutex sync.Mutex
	since time.Time
	count int
}

func (t *throttle) allow() bool {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if time.Since(t.since) > time.Second {
		t.since, t.count = time.Now(), 0
	}
	t.count++
	return t.count <= 10
}
