package bus

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/topowatch/topowatch/publish"
)

const (
	defaultSampleBytes = 8 << 30
	// leastBytes is the smallest size to which a stream is cut to make it fit.
	leastBytes = 64 << 10
	// ampleRoom is the most that is planned with. In a larger quota, only the samples need a size.
	ampleRoom = 64 << 30
)

// percentOfRest divides the room that the samples leave. A tenth stays free,
// as the server checks the account's total before it discards anything.
var percentOfRest = map[string]int64{
	publish.GraphsStream: 56, publish.AlarmsStream: 10, publish.ChangesStream: 6, publish.RejectsStream: 3, stateStream: 12, leasesStream: 3,
}

// room is what the account's limits leave for one copy of the streams.
type room struct {
	jetstream.AccountLimits
	// quota is the account's, or 0 for none, and free is the part of it that others have not taken.
	quota, free int64
}

// measureRoom reads the account's limits for streams with so many replicas.
func (b *Bus) measureRoom(ctx context.Context, replicas int, own map[string]*jetstream.StreamInfo) (room, error) {
	ctx, cancel := context.WithTimeout(ctx, b.timeout)
	defer cancel()
	account, err := b.js.AccountInfo(ctx)
	if err != nil {
		return room{}, err
	}
	// Each replica counts against the quota, unless the account has one for that number of replicas.
	tier, copies := account.Tier, int64(replicas)
	if len(account.Tiers) > 0 {
		tier, copies = account.Tiers[fmt.Sprint("R", replicas)], 1
	}
	r := room{AccountLimits: tier.Limits, free: ampleRoom}
	if tier.Limits.MaxStore > 0 {
		used, reserved := int64(tier.Store)/int64(replicas), int64(tier.ReservedStore)
		for _, stream := range own {
			used, reserved = used-int64(stream.State.Bytes), reserved-max(stream.Config.MaxBytes, 0)
		}
		r.quota = tier.Limits.MaxStore / copies
		r.free = r.quota - max(used, reserved, 0)
	}
	return r, nil
}

// forSamples returns the size of the samples stream, given the one that is asked for or in force, or 0.
func (r room) forSamples(asked int64) int64 {
	switch {
	case asked == 0:
		return r.withinStreamLimit(min(defaultSampleBytes, r.free/2))
	case r.quota > 0 && (asked < 0 || asked > r.quota/4*3):
		return r.withinStreamLimit(r.quota / 4 * 3)
	}
	return asked
}

// isTight reports whether every stream needs a size, so that none can take the room of the leases or the samples.
func (r room) isTight() bool { return r.MaxBytesRequired || r.quota > 0 && r.free < ampleRoom }

// forOther returns the size of another stream.
func (r room) forOther(stream string, samples int64) int64 {
	return r.withinStreamLimit((min(r.free, ampleRoom) - min(samples, ampleRoom/2)) / 100 * percentOfRest[stream])
}

func (r room) withinStreamLimit(size int64) int64 {
	if r.StoreMaxStreamBytes > 0 {
		size = min(size, r.StoreMaxStreamBytes)
	}
	return max(size, leastBytes)
}

// The server's codes for the limits that administrators set.
const (
	codeAccountFull    jetstream.ErrorCode = 10002
	codeServerFull     jetstream.ErrorCode = 10023
	codeConsumerLimit  jetstream.ErrorCode = 10026
	codeStreamLimit    jetstream.ErrorCode = 10027
	codeNoStorage      jetstream.ErrorCode = 10047
	codeNotClustered   jetstream.ErrorCode = 10074
	codeNoTier         jetstream.ErrorCode = 10120
	codeStreamTooLarge jetstream.ErrorCode = 10122
)

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	var refusal *jetstream.APIError
	return errors.As(err, &refusal) && slices.Contains(codes, refusal.ErrorCode)
}

func describes(err error, words string) bool {
	var refusal *jetstream.APIError
	return errors.As(err, &refusal) && strings.Contains(refusal.Description, words)
}

// lacksRoom reports whether a stream was refused for its size.
func lacksRoom(err error) bool {
	return hasCode(err, codeNoStorage, codeStreamTooLarge) || describes(err, "insufficient storage")
}

// Full reports whether a message was refused because its stream, the account or the server is full.
func Full(err error) bool {
	return hasCode(err, codeAccountFull, codeServerFull) || describes(err, "maximum bytes exceeded")
}

// explainLimit adds the remedy to an error that a limit has caused.
func explainLimit(err error) error {
	switch {
	case Full(err):
		return fmt.Errorf("%w; raise the account's or the server's storage limit and restart a worker, or purge networks that are no longer needed", err)
	case hasCode(err, codeConsumerLimit):
		return fmt.Errorf("%w; raise the account's max_consumers to %d for each worker", err, laneCount+1)
	case hasCode(err, codeStreamLimit):
		return fmt.Errorf("%w; raise the account's max_streams by %d", err, len(percentOfRest)+1)
	}
	return err
}
