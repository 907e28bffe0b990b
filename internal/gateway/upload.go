package gateway

import (
	"bytes"
	"cmp"
	"fmt"
	"iter"
	"math"
	"mime"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/topowatch/topowatch/ingest"
)

// upload holds what one request carries: a table, or loose readings.
type upload struct {
	options  ingest.Options
	arrival  int64
	channels *channels
	readings []reading
	table    *ingest.Batch
	// stamped marks the channels that have taken the time of arrival.
	stamped map[int]bool
	// howToTime says how the body's format gives a reading its time.
	howToTime string
	faults    faults
	warnings  []string
}

// faults are those that spoil one reading or record. The rest is stored, since
// Telegraf and Prometheus never send a refused request again.
type faults struct {
	first error
	count int
}

// add returns an error once there are so many that the request is not worth reading on.
func (f *faults) add(err error) error {
	const most = 10000
	if f.first, f.count = cmp.Or(f.first, err), f.count+1; f.count > most {
		return fmt.Errorf("more than %d readings are faulty, the first with %w", most, f.first)
	}
	return nil
}

func (f *faults) err(anyStored bool) error {
	switch {
	case f.count == 0:
		return nil
	case !anyStored:
		return fmt.Errorf("nothing is stored; fault 1 of %d: %w", f.count, f.first)
	}
	return fmt.Errorf("partial write: the rest is stored; fault 1 of %d: %w", f.count, f.first)
}

func newUpload(options ingest.Options, arrival time.Time) *upload {
	options.MaxValues = cmp.Or(options.MaxValues, ingest.DefaultMaxValues)
	return &upload{
		options: options, arrival: arrival.UnixNano(), stamped: make(map[int]bool),
		howToTime: `give each a "time", or name yours with --time-column`,
		channels:  newChannels(options.MaxChannels, func(name string) bool { return !matches(options.Ignore, name) }),
	}
}

func (u *upload) add(name []byte, at int64, value float64) error {
	channel, err := u.channels.number(name)
	switch {
	case err != nil && outcomeOf(err) == string(ingest.ReasonTooManyChannels):
		return err
	case err != nil:
		return u.faults.add(err)
	case channel == leftOut:
	case len(u.readings) >= u.options.MaxValues:
		return refusef(ingest.ReasonTooLarge, "the body has more than %d values; send less at a time, or raise --max-values", u.options.MaxValues)
	case at != ingest.NoTime:
		u.readings = append(u.readings, reading{at, channel, value})
	case u.stamped[channel]:
		return u.faults.add(refusef(ingest.ReasonTime, "several readings of %q have no time; %s", name, u.howToTime))
	default:
		u.stamped[channel] = true
		u.readings = append(u.readings, reading{u.arrival, channel, value})
	}
	return nil
}

func (u *upload) addRecord(record *ingest.Record) error {
	for _, field := range record.Fields {
		if err := u.add(field.Name, record.Time, field.Value); err != nil {
			return err
		}
	}
	return nil
}

func (u *upload) recordDecoder(precision time.Duration) *ingest.RecordDecoder {
	return ingest.NewRecordDecoder(ingest.RecordOptions{
		TimeKey: u.options.TimeColumn, MaxChannels: u.options.MaxChannels, Precision: precision, LongForm: true,
		Skip: func(fault *ingest.Refusal) { _ = u.faults.add(fault) }, // The decoder has a limit of its own.
	})
}

// decodeSamples goes by the first bytes, since curl and its like label every body a form.
func (u *upload) decodeSamples(r *http.Request, body []byte) (err error) {
	kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	switch {
	case len(bytes.TrimSpace(body)) == 0:
		return refusef(ingest.ReasonEmpty, "the body is empty; send JSON, JSON Lines, CSV or Arrow")
	case strings.HasPrefix(kind, "multipart/"):
		return unsupportedMedia("%.40s; send the file itself as the body, as curl --data-binary @FILE does", kind)
	case strings.Contains(kind, "arrow") || bytes.HasPrefix(body, []byte("\xff\xff\xff\xff")) || bytes.HasPrefix(body, []byte("ARROW1")):
		u.table, err = ingest.DecodeArrow(body, u.options)
	case strings.Contains(kind, "json") || !strings.Contains(kind, "csv") && looksLikeJSON(body):
		err = u.recordDecoder(0).JSON(body, u.addRecord)
		if err == nil && len(u.channels.numbers) == 0 && u.faults.count == 0 {
			return refusef(ingest.ReasonNoChannels, `the JSON holds no number; send objects such as {"time": 1767225600, "hall": 21.5}`)
		}
	default:
		options := u.options
		options.Warn = func(warning string) { u.warnings = append(u.warnings, warning) }
		u.table, err = ingest.DecodeCSV(body, options)
	}
	return err
}

func looksLikeJSON(text []byte) bool {
	text = bytes.TrimLeft(text, "\ufeff \t\r\n")
	return len(text) > 0 && (text[0] == '{' || text[0] == '[')
}

func (u *upload) decodeLineProtocol(r *http.Request, body []byte) error {
	// Without the parameter the unit is told from the size, which for any recent time in nanoseconds agrees with InfluxDB.
	var precision time.Duration
	if unit := r.URL.Query().Get("precision"); unit != "" {
		if !slices.Contains([]string{"s", "ms", "us", "ns"}, unit) {
			return refusef(ingest.ReasonTime, "the precision %.20q is not s, ms, us or ns", unit)
		}
		precision, _ = time.ParseDuration("1" + unit)
	}
	u.howToTime = "end each line with its timestamp"
	return u.recordDecoder(precision).LineProtocol(body, u.addRecord)
}

func (u *upload) batches() iter.Seq[*ingest.Batch] {
	if u.table == nil {
		sortByTime(u.readings)
		return batches(u.readings, u.channels.names)
	}
	return func(yield func(*ingest.Batch) bool) {
		width, values := len(u.table.Channels), u.table.Values
		for times := range slices.Chunk(u.table.Times, largeBatchCells/max(width, 1)+1) {
			if !yield(&ingest.Batch{Channels: u.table.Channels, Times: times, Values: values[:len(times)*width]}) {
				return
			}
			values = values[len(times)*width:]
		}
	}
}

func countValues(batch *ingest.Batch) (count int) {
	for _, value := range batch.Values {
		if !math.IsNaN(value) {
			count++
		}
	}
	return count
}
