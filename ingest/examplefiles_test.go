package ingest_test

import (
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/topowatch/topowatch/ingest"
)

func printRows(b *ingest.Batch) error {
	for i, t := range b.Times {
		fmt.Println(time.Unix(0, t).UTC().Format(time.DateTime), b.Channels, b.Row(i))
	}
	return nil
}

// folderWith writes files, given as names and contents, to a new folder.
func folderWith(files map[string]string) string {
	folder, err := os.MkdirTemp("", "example")
	for name, contents := range files {
		if err == nil {
			err = os.WriteFile(filepath.Join(folder, name), []byte(contents), 0o600)
		}
	}
	if err != nil {
		log.Fatal(err)
	}
	return folder
}

// A folder with a file for each sensor is one recording.
func ExampleReadFile() {
	folder := folderWith(map[string]string{
		"tank.csv":   "timestamp;value\n31.01.2026 12:00;20,5\n31.01.2026 12:01;20,7\n",
		"pipe.jsonl": `{"time": 1769860800, "value": 18} {"time": 1769860860, "value": 18.25}`,
	})
	defer os.RemoveAll(folder)
	if err := ingest.ReadFile(folder, ingest.Options{}, printRows); err != nil {
		fmt.Println(err)
	}
	// Output:
	// 2026-01-31 12:00:00 [pipe tank] [18 20.5]
	// 2026-01-31 12:01:00 [pipe tank] [18.25 20.7]
}

func ExampleFile_Description() {
	folder := folderWith(map[string]string{"log.csv": `record,time,device,temp,rh
1,2026-01-31 12:00,hall,20.5,41.5
2,2026-01-31 12:00,loft,17.5,offline
3,2026-01-31 12:01,hall,20.6,41.2
4,2026-01-31 12:01,loft,17.4,55.1
`})
	defer os.RemoveAll(folder)
	file, err := ingest.Open(filepath.Join(folder, "log.csv"))
	if err != nil {
		fmt.Println(err)
		return
	}
	defer file.Close()
	if err := file.Read(ingest.Options{}, printRows); err != nil {
		fmt.Println(err)
	}
	d := file.Description()
	fmt.Println(d.Keys, d.LeftOut, d.Words)
	// Output:
	// 2026-01-31 12:00:00 [hall.temp hall.rh loft.temp loft.rh] [20.5 41.5 17.5 NaN]
	// 2026-01-31 12:01:00 [hall.temp hall.rh loft.temp loft.rh] [20.6 41.2 17.4 55.1]
	// [device] [{record a counter}] map[loft.rh:1]
}

func ExampleFromRecord() {
	builder := array.NewRecordBuilder(memory.DefaultAllocator, arrow.NewSchema([]arrow.Field{
		{Name: "time", Type: arrow.FixedWidthTypes.Timestamp_s},
		{Name: "tank", Type: arrow.PrimitiveTypes.Float32, Nullable: true},
	}, nil))
	defer builder.Release()
	builder.Field(0).(*array.TimestampBuilder).AppendValues([]arrow.Timestamp{1769860800, 1769860860}, nil)
	builder.Field(1).(*array.Float32Builder).AppendValues([]float32{20.5, 0}, []bool{true, false})
	record := builder.NewRecord()
	defer record.Release()

	batch, err := ingest.FromRecord(record, ingest.Options{})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(batch.Channels, batch.Values)
	// Output: [tank] [20.5 NaN]
}

// A refusal has a reason that can label a metric, and a message for people.
func ExampleRefusal() {
	_, err := ingest.DecodeArrow([]byte(`{"tank": 20.5}`), ingest.Options{})
	if refusal, ok := errors.AsType[*ingest.Refusal](err); ok {
		fmt.Println(refusal.Reason)
		fmt.Println(refusal.Message)
	}
	// Output:
	// not_arrow
	// not Arrow IPC: the message looks like JSON; send an Arrow IPC stream, or publish a file with topowatch replay
}

func ExampleMatch() {
	fmt.Println(ingest.Match([]string{"drive.*", "wind"}, []string{"tank", "drive.speed", "wind", "drive.torque"}))
	// Output: [drive.speed wind drive.torque]
}
