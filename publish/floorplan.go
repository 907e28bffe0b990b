package publish

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"encoding/xml"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/topowatch/topowatch/internal/layout"
)

// A browser must hold the picture unpacked, at four bytes a pixel.
const (
	maxPlanBytes  = 5 << 20
	maxPlanPixels = 50_000_000
)

// ErrFloorPlan is wrapped by the error for a picture or an extent that cannot be used.
var ErrFloorPlan = errors.New("unusable floor plan")

// FloorPlan is a picture to draw under nodes that have positions.
type FloorPlan struct {
	// URL holds the picture as a data URL. Shown as an image, even an SVG runs no script and loads nothing.
	URL string
	Extent
}

// Extent gives a picture's size, and its place among the positions.
type Extent struct {
	// Width and Height are in pixels, or in the units of an SVG's viewBox.
	Width, Height float64
	// Left, Top, Right and Bottom are the coordinates of the picture's sides: x and y, or longitude and latitude.
	Left, Top, Right, Bottom float64
}

// ReadFloorPlan reads a PNG, JPEG or SVG picture of at most 5 MiB. The extent
// is its left, top, right and bottom. Without one, positions count its pixels
// from the top left corner.
func ReadFloorPlan(r io.Reader, extent ...float64) (*FloorPlan, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxPlanBytes+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxPlanBytes {
		return nil, fmt.Errorf("%w: the file is larger than %d MiB; scale the picture down", ErrFloorPlan, maxPlanBytes>>20)
	}
	mediaType, box, err := measurePicture(data)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrFloorPlan, err)
	}
	if len(extent) == 0 {
		extent = []float64{box.X, box.Y, box.X + box.Width, box.Y + box.Height}
	}
	if len(extent) != 4 || !sizable(math.Abs(extent[2]-extent[0])) || !sizable(math.Abs(extent[3]-extent[1])) {
		return nil, fmt.Errorf("%w: the extent needs four numbers, left, top, right and bottom, and opposite sides must differ", ErrFloorPlan)
	}
	url := "data:" + mediaType + ";base64," + base64.StdEncoding.EncodeToString(data)
	return &FloorPlan{url, Extent{box.Width, box.Height, extent[0], extent[1], extent[2], extent[3]}}, nil
}

func sizable(length float64) bool { return length > 1e-12 && length < 1e12 }

// measurePicture goes by the content, not by the file's name.
func measurePicture(data []byte) (mediaType string, box layout.Box, err error) {
	var size image.Config
	switch {
	case bytes.HasPrefix(data, []byte("\x89PNG")):
		mediaType = "image/png"
		size, err = png.DecodeConfig(bytes.NewReader(data))
	case bytes.HasPrefix(data, []byte("\xff\xd8")):
		mediaType = "image/jpeg"
		if size, err = jpeg.DecodeConfig(bytes.NewReader(data)); liesOnItsSide(data) {
			size.Width, size.Height = size.Height, size.Width
		}
	default:
		box, err = measureSVG(data)
		return "image/svg+xml", box, err
	}
	box = layout.Box{Width: float64(size.Width), Height: float64(size.Height)}
	if err == nil && box.Width*box.Height > maxPlanPixels {
		err = fmt.Errorf("%d × %d pixels are more than %d million; scale the picture down", size.Width, size.Height, maxPlanPixels/1_000_000)
	}
	return mediaType, box, err
}

// liesOnItsSide reports whether a JPEG's Exif orientation, which browsers obey, is a quarter turn.
func liesOnItsSide(data []byte) bool {
	const orientationTag, firstQuarterTurn, entrySize = 0x112, 5, 12
	_, tiff, _ := bytes.Cut(data, []byte("Exif\x00\x00"))
	if len(tiff) < 8 {
		return false
	}
	var order binary.ByteOrder = binary.BigEndian
	if tiff[0] == 'I' {
		order = binary.LittleEndian
	}
	directory := tiff[min(uint64(order.Uint32(tiff[4:])), uint64(len(tiff)-2)):]
	for left, entry := order.Uint16(directory), directory[2:]; left > 0 && len(entry) >= entrySize; left, entry = left-1, entry[entrySize:] {
		if order.Uint16(entry) == orientationTag {
			return order.Uint16(entry[8:]) >= firstQuarterTurn
		}
	}
	return false
}

func measureSVG(data []byte) (box layout.Box, err error) {
	var root struct {
		XMLName xml.Name `xml:"http://www.w3.org/2000/svg svg"`
		ViewBox string   `xml:"viewBox,attr"`
		Width   string   `xml:"width,attr"`
		Height  string   `xml:"height,attr"`
	}
	decoder := xml.NewDecoder(bytes.NewReader(data))
	// Drawing programs declare entities and other encodings. Only numbers are read here.
	decoder.Strict = false
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) {
		text, err := io.ReadAll(r)
		return bytes.NewReader(bytes.ToValidUTF8(text, []byte("?"))), err
	}
	if decoder.Decode(&root) != nil {
		return box, errors.New("this is no PNG, JPEG or SVG picture; export the plan as one of them")
	}
	if _, err := fmt.Sscan(strings.ReplaceAll(root.ViewBox, ",", " "), &box.X, &box.Y, &box.Width, &box.Height); err != nil {
		box = layout.Box{Width: svgPixels(root.Width), Height: svgPixels(root.Height)}
	}
	if !sizable(box.Width) || !sizable(box.Height) {
		return box, errors.New("the SVG has no size; give it a viewBox")
	}
	return box, nil
}

// svgPixels is 0 for a length that depends on where the picture is shown.
func svgPixels(length string) float64 {
	number := strings.TrimRight(length, "cimnptx")
	value, _ := strconv.ParseFloat(number, 64)
	return value * map[string]float64{"": 1, "px": 1, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4, "pt": 96. / 72, "pc": 16}[length[len(number):]]
}
