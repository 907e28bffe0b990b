package bus

import (
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/topowatch/topowatch/publish"
)

// Streams and subjects that only workers use.
const (
	leasesStream  = "TOPOWATCH_LEASES"
	leasesSubject = "topowatch.leases."
	stateStream   = "TOPOWATCH_STATE"
	stateSubject  = "topowatch.state."
	wakeSubject   = "topowatch.wake"
	askSubject    = "topowatch.ask."
)

// format versions the layout of the streams and of the checkpoint header.
const (
	format    = 1
	formatKey = "topowatch.format"
)

const (
	changeSetsKept = 10_000
	alarmsKept     = 1000
	rejectsKept    = 1000
	allRejectsKept = 100_000
)

// Storage holds the settings of the streams.
type Storage struct {
	// Domain is the JetStream domain that holds the streams; empty is that of the server connected to.
	Domain string
	// Replicas is the number of copies. Zero keeps that of an existing stream,
	// and otherwise means 3 on a cluster and 1 on a single server.
	Replicas int
	// Retention is the age at which samples are dropped; zero is never.
	Retention time.Duration
	// RetentionBytes caps the samples of all networks together. Zero keeps the
	// cap of an existing stream, and otherwise means 8 GiB or half of the room there is.
	RetentionBytes int64
	// History is the number of updates kept per network.
	History int64
	// Lease is how long a silent worker keeps its networks.
	Lease time.Duration
}

func (s Storage) configs() []jetstream.StreamConfig {
	stream := func(name, prefix string, perSubject int64) jetstream.StreamConfig {
		return jetstream.StreamConfig{Name: name, Subjects: []string{prefix + ">"}, MaxMsgsPerSubject: perSubject, MaxMsgs: -1}
	}
	samples := stream(publish.SamplesStream, publish.SamplesSubject, -1)
	samples.MaxAge = s.Retention
	rejects := stream(publish.RejectsStream, publish.RejectsSubject, rejectsKept)
	rejects.MaxMsgs = allRejectsKept
	leases := stream(leasesStream, leasesSubject, 1)
	leases.MaxAge = s.Lease
	// A subject's last message is its fence, so none may age out, and a full stream must refuse new ones.
	kept := func(name, prefix string, perSubject int64) jetstream.StreamConfig {
		config := stream(name, prefix, perSubject)
		config.Discard = jetstream.DiscardNew
		return config
	}
	// The samples come first, since the others share the room that they leave.
	return []jetstream.StreamConfig{
		samples, leases, rejects, kept(stateStream, stateSubject, 1),
		kept(publish.AlarmsStream, publish.AlarmsSubject, alarmsKept),
		kept(publish.ChangesStream, publish.ChangesSubject, changeSetsKept),
		kept(publish.GraphsStream, publish.GraphsSubject, s.History),
	}
}
