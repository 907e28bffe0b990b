package worker

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/topowatch/topowatch/internal/bus"
)

// A duty is a network's name, or admissionDuty, which no network can be called.
const admissionDuty = "(admission)"

// round renews the lease, and gives up and takes duties until this worker has its share.
func (w *Worker) round(ctx context.Context) error {
	if !w.bus.Connected() {
		w.checkLease()
		return errDisconnected
	}
	if err := w.renew(ctx, nil); err != nil {
		return err
	}
	networks, err := w.bus.Admitted(ctx)
	if err != nil {
		return err
	}
	others, err := w.otherLeases(ctx)
	if err != nil {
		return err
	}
	wanted, taken := w.wanted(networks, others), dutiesOf(others)
	dropped := false
	for duty := range w.duties {
		if !wanted[duty] {
			w.stop(duty)
			dropped = true
		}
	}
	var claims []string
	for duty := range wanted {
		if w.duties[duty] == nil && !taken[duty] {
			claims = append(claims, duty)
		}
	}
	if dropped || len(claims) > 0 {
		err = w.claim(ctx, claims)
		w.bus.Wake()
	}
	unowned := 0
	for _, network := range networks {
		if w.duties[network] == nil && !taken[network] {
			unowned++
		}
	}
	w.options.Metrics.Networks(len(networks), unowned)
	return err
}

// wanted returns this worker's share of the duties.
func (w *Worker) wanted(networks []string, others []bus.Lease) map[string]bool {
	held, admits := map[string][]string{}, map[string][]string{}
	for _, lease := range append(slices.Clip(others), w.lease(nil)) {
		held[lease.Worker], admits[lease.Worker] = lease.Networks, nil
		if lease.Admits {
			admits[lease.Worker] = []string{admissionDuty}
		}
	}
	me := w.options.ID
	return dutiesOf([]bus.Lease{{
		Networks: share(networks, held)[me],
		Admits:   len(share([]string{admissionDuty}, admits)[me]) > 0,
	}})
}

// claim writes first and reads second. Of two workers that claim one duty, at
// least one therefore sees the other, and stands back.
func (w *Worker) claim(ctx context.Context, claims []string) error {
	if err := w.renew(ctx, claims); err != nil {
		return err
	}
	others, err := w.otherLeases(ctx)
	if err != nil {
		return err
	}
	taken := dutiesOf(others)
	for _, duty := range claims {
		if !taken[duty] {
			w.start(ctx, duty)
		}
	}
	return nil
}

// renew stores the lease, with the running duties and the claimed ones.
func (w *Worker) renew(ctx context.Context, claims []string) error {
	w.checkLease()
	// The server starts its clock after this, so the lease lasts at least until end.
	end := time.Now().Add(w.leaseTime)
	if err := w.bus.Renew(ctx, w.lease(claims)); err != nil {
		return err
	}
	if !w.holdsLease() {
		w.checkLease()
		w.bus.Wake() // To the others, a worker has joined.
	}
	w.leaseEnd.Store(&end)
	return nil
}

// checkLease stops all duties if others may have taken them.
func (w *Worker) checkLease() {
	if len(w.duties) > 0 && !w.holdsLease() {
		w.log.Warn("the lease ran out; giving up all networks")
		w.stopAll()
	}
}

func (w *Worker) lease(claims []string) bus.Lease {
	duties := slices.AppendSeq(slices.Clone(claims), maps.Keys(w.duties))
	slices.Sort(duties)
	lease := bus.Lease{Worker: w.options.ID, Admits: slices.Contains(duties, admissionDuty)}
	lease.Networks = slices.DeleteFunc(duties, func(duty string) bool { return duty == admissionDuty })
	return lease
}

func (w *Worker) otherLeases(ctx context.Context) ([]bus.Lease, error) {
	leases, leaseTime, err := w.bus.Leases(ctx)
	// The stream's setting counts, and the worker that started last has made it.
	w.leaseTime = cmp.Or(leaseTime, w.leaseTime)
	return slices.DeleteFunc(leases, func(lease bus.Lease) bool { return lease.Worker == w.options.ID }), err
}

func dutiesOf(leases []bus.Lease) map[string]bool {
	duties := map[string]bool{}
	for _, lease := range leases {
		for _, network := range lease.Networks {
			duties[network] = true
		}
		if lease.Admits {
			duties[admissionDuty] = true
		}
	}
	return duties
}
