package bus

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// checkpointHeader ties a checkpoint to its update, so that one fenced write
// commits both. Its value is one of
//
//	<format> inline <digest> <base64>
//	<format> chunks <digest> <count>
//
// where chunks are stored in the state stream before the update is.
const checkpointHeader = "Topowatch-Checkpoint"

// maxInline keeps the headers under JetStream's limit of 64 KiB.
const maxInline = 60 << 10

var errDamaged = errors.New("the checkpoint is damaged")

func digestOf(checkpoint []byte) string {
	sum := sha256.Sum256(checkpoint)
	return hex.EncodeToString(sum[:8])
}

func chunkSubject(network, rest string) string {
	return stateSubject + "checkpoints." + network + "." + rest
}

// saveCheckpoint returns a header value that takes little more than room bytes.
// If it had to store chunks, it also returns the sequence of the first.
func (b *Bus) saveCheckpoint(ctx context.Context, network string, checkpoint []byte, room int) (header string, first uint64, err error) {
	digest := digestOf(checkpoint)
	if base64.StdEncoding.EncodedLen(len(checkpoint)) <= min(room, maxInline) {
		return fmt.Sprintf("%d inline %s %s", format, digest, base64.StdEncoding.EncodeToString(checkpoint)), 0, nil
	}
	count := 0
	for chunk := range slices.Chunk(checkpoint, b.maxStored()) {
		var sequence uint64
		err := b.retry(ctx, func() (err error) {
			sequence, err = b.store(ctx, &nats.Msg{Subject: chunkSubject(network, digest+"."+strconv.Itoa(count)), Data: chunk})
			return err
		})
		if err != nil {
			return "", 0, fmt.Errorf("store a checkpoint: %w", err)
		}
		if count == 0 {
			first = sequence
		}
		count++
	}
	return fmt.Sprintf("%d chunks %s %d", format, digest, count), first, nil
}

// dropChunks removes the chunks before a sequence. However late it runs, it
// cannot touch those of a later update.
func (b *Bus) dropChunks(ctx context.Context, network string, before uint64) error {
	return b.purge(ctx, stateStream, chunkSubject(network, ">"), jetstream.WithPurgeSequence(before))
}

func (b *Bus) loadCheckpoint(ctx context.Context, network, header string) ([]byte, error) {
	version, rest, _ := strings.Cut(header, " ")
	if number, _ := strconv.Atoi(version); number > format {
		return nil, fmt.Errorf("the last update was %w", ErrNewerFormat)
	}
	fields := strings.Fields(rest)
	if len(fields) != 3 {
		return nil, errDamaged
	}
	place, digest, content := fields[0], fields[1], fields[2]
	// Whatever fails to parse below fails the digest too.
	var checkpoint []byte
	if place == "inline" {
		checkpoint, _ = base64.StdEncoding.DecodeString(content)
	} else {
		count, _ := strconv.Atoi(content)
		for i := range count {
			chunk, err := b.last(ctx, stateStream, chunkSubject(network, digest+"."+strconv.Itoa(i)))
			if err != nil {
				return nil, err
			}
			if chunk.Sequence == 0 {
				break
			}
			checkpoint = append(checkpoint, chunk.Data...)
		}
	}
	if digestOf(checkpoint) != digest {
		return nil, errDamaged
	}
	return checkpoint, nil
}
