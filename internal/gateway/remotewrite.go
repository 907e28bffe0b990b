package gateway

import (
	"bytes"
	"math"
	"mime"
	"net/http"
	"slices"
	"time"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/topowatch/topowatch/ingest"
)

// The field numbers of remote write 1.0. Metadata, exemplars and histograms have others, and are passed over.
const (
	requestSeries               = 1
	seriesLabels, seriesSamples = 1, 2
	labelName, labelValue       = 1, 2
	sampleValue, sampleTime     = 1, 2
)

const maxLabels = 64

type label struct{ name, value []byte }

func (u *upload) decodeRemoteWrite(r *http.Request, body []byte) error {
	// A request of version 2.0 would read as one without series, and be lost.
	if _, parameters, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); parameters["proto"] != "" && parameters["proto"] != "prometheus.WriteRequest" {
		return unsupportedMedia("%.60q; send remote write 1.0, with protobuf_message: prometheus.WriteRequest", parameters["proto"])
	}
	var labels []label
	var name []byte
	return eachMessage(body, requestSeries, func(series []byte) error {
		labels = labels[:0]
		err := eachMessage(series, seriesLabels, func(message []byte) (err error) {
			if len(labels) <= maxLabels {
				labels = append(labels, label{})
				err = labels[len(labels)-1].decode(message)
			}
			return err
		})
		if err != nil {
			return err
		}
		if name = appendSeriesName(name[:0], labels); len(labels) > maxLabels {
			return u.faults.add(refusef(ingest.ReasonName, "%.48q has more than %d labels; drop some with write_relabel_configs", name, maxLabels))
		}
		return eachMessage(series, seriesSamples, func(sample []byte) error { return u.addSample(name, sample) })
	})
}

func (l *label) decode(message []byte) error {
	return eachField(message, func(number protowire.Number, _ uint64, text []byte) error {
		switch number {
		case labelName:
			l.name = text
		case labelValue:
			l.value = text
		}
		return nil
	})
}

// appendSeriesName joins the metric's name and the other labels' values, in the order of the labels' names.
func appendSeriesName(name []byte, labels []label) []byte {
	// A name past the limit is refused. Cutting it keeps that quick for each of its samples.
	const longest = 1024
	for i := range labels {
		if string(labels[i].name) == "__name__" {
			labels[i].name = nil
		}
	}
	slices.SortStableFunc(labels, func(a, b label) int { return bytes.Compare(a.name, b.name) })
	for _, l := range labels {
		if len(name) > 0 && len(l.value) > 0 {
			name = append(name, '.')
		}
		name = append(name, l.value...)
	}
	return name[:min(len(name), longest)]
}

func (u *upload) addSample(name, sample []byte) error {
	var value float64
	var milliseconds int64
	err := eachField(sample, func(number protowire.Number, bits uint64, _ []byte) error {
		switch number {
		case sampleValue:
			value = math.Float64frombits(bits)
		case sampleTime:
			milliseconds = int64(bits)
		}
		return nil
	})
	const latest = math.MaxInt64 / int64(time.Millisecond)
	switch {
	case err != nil:
		return err
	case math.IsNaN(value) || math.IsInf(value, 0): // A stale marker is a NaN.
		return nil
	case milliseconds > latest || milliseconds < -latest:
		return u.faults.add(refusef(ingest.ReasonTime, "the time of %.48q is not between the years 1678 and 2261; send milliseconds", name))
	}
	return u.add(name, milliseconds*int64(time.Millisecond), value)
}

// eachMessage passes on the nested messages with one field number.
func eachMessage(message []byte, wanted protowire.Number, use func([]byte) error) error {
	return eachField(message, func(number protowire.Number, _ uint64, nested []byte) error {
		if number != wanted {
			return nil
		}
		return use(nested)
	})
}

// eachField passes on the fields of a message, each as a number or as bytes.
func eachField(message []byte, use func(number protowire.Number, bits uint64, text []byte) error) error {
	for len(message) > 0 {
		number, kind, length := protowire.ConsumeTag(message)
		var bits uint64
		var text []byte
		if length > 0 {
			message = message[length:]
			switch kind {
			case protowire.VarintType:
				bits, length = protowire.ConsumeVarint(message)
			case protowire.Fixed64Type:
				bits, length = protowire.ConsumeFixed64(message)
			case protowire.Fixed32Type:
				_, length = protowire.ConsumeFixed32(message)
			case protowire.BytesType:
				text, length = protowire.ConsumeBytes(message)
			default:
				length = -1
			}
		}
		if length < 0 {
			return refusef(ingest.ReasonMalformed, "the body is not a request of Prometheus remote write 1.0; JSON and CSV go to /api/v1/networks/<network>/samples")
		}
		if err := use(number, bits, text); err != nil {
			return err
		}
		message = message[length:]
	}
	return nil
}
