package gateway

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"

	"github.com/topowatch/topowatch/ingest"
)

var errMediaType = errors.New("unsupported media type")

func unsupportedMedia(format string, arguments ...any) error {
	return fmt.Errorf("%w: %w", errMediaType, refusef(ingest.ReasonUnsupported, format, arguments...))
}

func bodyTooLarge(limit int64) error {
	return refusef(ingest.ReasonTooLarge, "the body has more than %d bytes; send less at a time, or raise --http-write-limit", limit)
}

func readBody(r *http.Request, limit int64) ([]byte, error) {
	body := bytes.NewBuffer(make([]byte, 0, max(r.ContentLength, 0)+bytes.MinRead))
	if _, err := body.ReadFrom(io.LimitReader(r.Body, limit+1)); err != nil {
		// The readings are sound for all we know, so this is no refusal.
		return nil, fmt.Errorf("the body did not arrive whole (%w); send it again", err)
	}
	if int64(body.Len()) > limit {
		return nil, bodyTooLarge(limit)
	}
	return body.Bytes(), nil
}

func unpack(body []byte, encoding string, limit int64) (plain []byte, err error) {
	var size int
	switch strings.ToLower(encoding) {
	case "", "identity":
		return body, nil
	case "gzip":
		var reader *gzip.Reader
		if reader, err = gzip.NewReader(bytes.NewReader(body)); err == nil {
			plain, err = io.ReadAll(io.LimitReader(reader, limit+1))
			size = len(plain)
		}
	case "snappy":
		if size, err = snappy.DecodedLen(body); err == nil && int64(size) <= limit {
			plain, err = snappy.Decode(nil, body)
		}
	default:
		return nil, unsupportedMedia("the Content-Encoding %.40q; use gzip, snappy or none", encoding)
	}
	switch {
	case err != nil:
		return nil, refusef(ingest.ReasonMalformed, "the body is not valid %s (%v); check its Content-Encoding", encoding, err)
	case int64(size) > limit:
		return nil, refusef(ingest.ReasonTooLarge, "the body unpacks to more than %d bytes; send less at a time, or raise --http-write-limit", limit)
	}
	return plain, nil
}
