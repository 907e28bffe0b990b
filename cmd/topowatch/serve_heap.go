package main

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"github.com/topowatch/topowatch/internal/bus"
)

// collectSooner keeps a large heap from doubling between collections, until ctx
// ends. Most of it is windows of numbers, which cost the collector nothing to pass.
func collectSooner(ctx context.Context) {
	const garbageBytes, leastPercent, usualPercent = 256 << 20, 8, 100
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for percent := usualPercent; bus.Sleep(ctx, time.Second) == nil; {
		metrics.Read(live)
		if wanted := int(min(max(100*garbageBytes/(live[0].Value.Uint64()+1), leastPercent), usualPercent)); wanted != percent {
			percent = wanted
			debug.SetGCPercent(percent)
		}
	}
}
