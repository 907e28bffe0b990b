package ingest

import (
	"time"

	"github.com/topowatch/topowatch/ingest/internal/keyed"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// Record is one JSON object or one line of line protocol: Fields, each with a
// Name and a Value, and a Time, which is [NoTime] if there is none. Zoneless
// reports a time that was text without a zone, and was read as UTC.
type Record = keyed.Record

// RecordOptions says how to read records.
type RecordOptions struct {
	// TimeKey names the time in JSON. Default: the first of the usual names.
	TimeKey string
	// IgnoreTime leaves JSON without a time, readable or not.
	IgnoreTime bool
	// MaxChannels limits the fields of a record as it does the columns of a table.
	MaxChannels int
	// Precision is the unit of a line's timestamp. Default: told from its size.
	Precision time.Duration
	// LongForm makes {"sensor": "a", "value": 1} a reading of the channel a.
	LongForm bool
	// Skip, if set, is told of each bad line or unreadable time, and reading goes on.
	Skip func(*Refusal)
}

// RecordDecoder reads messages whose samples name their own channels. It is
// safe on any bytes, but not for concurrent use. Its errors are of type [*Refusal].
type RecordDecoder struct{ parser keyed.Parser }

// NewRecordDecoder returns a decoder for any number of messages.
func NewRecordDecoder(o RecordOptions) *RecordDecoder {
	selection := Options{TimeColumn: o.TimeKey, MaxChannels: o.MaxChannels}.selection()
	d := &RecordDecoder{keyed.Parser{Selection: selection, IgnoreTime: o.IgnoreTime, Precision: o.Precision, LongForm: o.LongForm}}
	if o.Skip != nil {
		d.parser.Skip = func(err error) { o.Skip(refuse(err)) }
	}
	return d
}

// JSON reads an object, an array of them, or JSON Lines. Names are the keys of
// nested objects, joined by dots. A record is valid during the call to use, and
// an error from use is returned as it is.
func (d *RecordDecoder) JSON(message []byte, use func(*Record) error) error {
	return decodeRecords(d.parser.JSON, message, use)
}

// LineProtocol is like [RecordDecoder.JSON] for InfluxDB line protocol. Names are
// the measurement, the tags' values in the order of their keys, and the field's key.
func (d *RecordDecoder) LineProtocol(message []byte, use func(*Record) error) error {
	return decodeRecords(d.parser.Lines, message, use)
}

func decodeRecords(parse func([]byte, func(*Record) error) error, message []byte, use func(*Record) error) error {
	var useErr error
	err := parse(message, func(r *Record) error {
		useErr = use(r)
		return useErr
	})
	if err == nil || useErr != nil {
		return useErr
	}
	return refuse(err)
}

// CheckChannel returns a [*Refusal] if a batch cannot have a channel of that name.
func CheckChannel(name string) error {
	if err := table.CheckNames([]string{"time", name}); err != nil {
		return refuse(err)
	}
	return nil
}
