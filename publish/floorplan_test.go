package publish_test

import (
	"bytes"
	"encoding/binary"
	"encoding/xml"
	"errors"
	"hash/crc32"
	"image"
	"image/jpeg"
	"image/png"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/topowatch/topowatch/internal/updatetest"
	"github.com/topowatch/topowatch/publish"
)

// pictures returns a PNG and a JPEG of 30 × 20 pixels.
func pictures(t testing.TB) (asPNG, asJPEG string) {
	var a, b strings.Builder
	picture := image.NewGray(image.Rect(0, 0, 30, 20))
	if err := errors.Join(png.Encode(&a, picture), jpeg.Encode(&b, picture, nil)); err != nil {
		t.Fatal(err)
	}
	return a.String(), b.String()
}

// oriented adds an Exif segment whose one entry is the orientation.
func oriented(picture, orientation string) string {
	return picture[:2] + "\xff\xe1\x00\x22Exif\x00\x00MM\x00\x2a\x00\x00\x00\x08\x00\x01" +
		"\x01\x12\x00\x03\x00\x00\x00\x01\x00" + orientation + "\x00\x00\x00\x00\x00\x00" + picture[2:]
}

const svgStart = `<svg xmlns="http://www.w3.org/2000/svg" `

func TestFloorPlanHasTheSizeThatABrowserShows(t *testing.T) {
	asPNG, asJPEG := pictures(t)
	wide, tall := publish.Extent{Width: 30, Height: 20, Right: 30, Bottom: 20}, publish.Extent{Width: 20, Height: 30, Right: 20, Bottom: 30}
	for _, c := range []struct {
		mediaType, picture string
		want               publish.Extent
	}{
		{"png", asPNG, wide}, {"jpeg", asJPEG, wide}, {"jpeg", oriented(asJPEG, "\x03"), wide}, {"jpeg", oriented(asJPEG, "\x06"), tall},
		{"svg+xml", svgStart + `width="30px" height="15pt"/>`, wide},
		{"svg+xml", "\ufeff" + svgStart + `width="100%" viewBox="-5,10 30,20"/>`, publish.Extent{Width: 30, Height: 20, Left: -5, Top: 10, Right: 25, Bottom: 30}},
		{"svg+xml", `<?xml version="1.0" encoding="ISO-8859-1"?><!DOCTYPE svg [<!ENTITY a "b">]>` + svgStart + "viewBox='0 0 30 20'><text>K\xfcche &a;</text></svg>", wide},
	} {
		plan, err := publish.ReadFloorPlan(strings.NewReader(c.picture))
		if err != nil || plan.Extent != c.want || !strings.HasPrefix(plan.URL, "data:image/"+c.mediaType+";base64,") {
			t.Errorf("%.60q gives %.200v, %v", c.picture, plan, err)
		}
	}
}

func TestBadFloorPlanIsExplained(t *testing.T) {
	asPNG, _ := pictures(t)
	vast := []byte(asPNG)
	binary.BigEndian.PutUint64(vast[16:], 10_000<<32|10_000)
	binary.BigEndian.PutUint32(vast[29:], crc32.ChecksumIEEE(vast[12:29]))
	for _, c := range []struct {
		want, picture string
		extent        []float64
	}{
		{"no PNG, JPEG or SVG", "%PDF-1.7", nil}, {"no PNG, JPEG or SVG", "<html><svg/></html>", nil}, {"no PNG, JPEG or SVG", "", nil},
		{"viewBox", svgStart + `width="100%"/>`, nil}, {"viewBox", svgStart + `viewBox="0 0 NaN 1"/>`, nil}, {"EOF", asPNG[:20], nil},
		{"5 MiB", asPNG + strings.Repeat(" ", 5<<20), nil}, {"50 million", string(vast), nil},
		{"four numbers", asPNG, []float64{0, 0, 1}}, {"must differ", asPNG, []float64{0, 1, 2, 1}}, {"must differ", asPNG, []float64{0, 0, math.NaN(), 1}},
	} {
		_, err := publish.ReadFloorPlan(strings.NewReader(c.picture), c.extent...)
		if !errors.Is(err, publish.ErrFloorPlan) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.30q with %v: got %v, want %q", c.picture, c.extent, err, c.want)
		}
	}
}

func FuzzFloorPlanHasASizeOrAnError(f *testing.F) {
	asPNG, asJPEG := pictures(f)
	for _, seed := range []string{asPNG, oriented(asJPEG, "\x06"), "\xff\xd8Exif\x00\x00II*\x00\xff\xff\xff\xff", svgStart + `width="3cm" height="1in"/>`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, picture []byte) {
		if plan, err := publish.ReadFloorPlan(bytes.NewReader(picture), 0, 0, 1, 1); err == nil && !(plan.Width > 0 && plan.Height > 0) {
			t.Errorf("got %+v", plan.Extent)
		}
	})
}

func TestSVGPutsNodesOnTheFloorPlan(t *testing.T) {
	var out bytes.Buffer
	u, w := updatetest.Flat(), publish.NewSVGWriter(&out, updatetest.FloorPlan())
	u.Standing = []publish.Alarm{updatetest.Alarm("flat", publish.LinkWeakened, 400, "kitchen", "hall")}
	type group struct {
		Class  string `xml:"class,attr"`
		Title  string `xml:"title"`
		Circle struct {
			X float64 `xml:"cx,attr"`
			Y float64 `xml:"cy,attr"`
		} `xml:"circle"`
	}
	var svg struct {
		Plan struct {
			X      float64 `xml:"x,attr"`
			Y      float64 `xml:"y,attr"`
			Width  float64 `xml:"width,attr"`
			Height float64 `xml:"height,attr"`
		} `xml:"image"`
		Groups []group `xml:"g"`
	}
	if err := errors.Join(w.Write(u), w.Close(), xml.Unmarshal(out.Bytes(), &svg)); err != nil {
		t.Fatal(err)
	}
	for _, n := range u.Nodes[:4] {
		at := svg.Groups[slices.IndexFunc(svg.Groups, func(g group) bool { return g.Title == n.ID })].Circle
		if x, y := 12*(at.X-svg.Plan.X)/svg.Plan.Width, 8-8*(at.Y-svg.Plan.Y)/svg.Plan.Height; !(math.Hypot(x-*n.X, y-*n.Y) < 0.01) {
			t.Errorf("%s is at %g, %g on the plan", n.ID, x, y)
		}
	}
	var classes []string
	for _, g := range svg.Groups[:7] {
		classes = append(classes, g.Class)
	}
	if got := strings.Join(classes, " "); got != "alarm missing undecided edge unexpected edge edge" || strings.Contains(out.String(), "<script") {
		t.Errorf("the lines are %s, in:\n%s", got, &out)
	}
}
