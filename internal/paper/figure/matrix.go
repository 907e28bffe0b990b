package figure

import (
	"bytes"
	"encoding/base64"
	"image"
	"image/color"
	"image/png"
	"math"

	"gonum.org/v1/gonum/mat"
)

// Matrix draws a square matrix, with entries of larger magnitude darker.
type Matrix struct {
	// Label names what the rows and columns count.
	Title, Label string
	Values       *mat.Dense
}

func (m Matrix) draw(c *canvas) error {
	if err := checkFinite(mat.Norm(m.Values, 1)); err != nil {
		return err
	}
	var picture bytes.Buffer
	if err := png.Encode(&picture, m.image()); err != nil {
		return err
	}
	const top = 2*margin + titleSize
	const side = axisBottom - top
	const left = (panelWidth - side) / 2
	n, _ := m.Values.Dims()
	// Rows count downwards.
	columns, rows := scale{0.5, float64(n) + 0.5, left, left + side}, scale{0.5, float64(n) + 0.5, top, axisBottom}
	c.title(m.Title)
	c.printf(`<image x="%g" y="%g" width="%g" height="%[3]g" xlink:href="data:image/png;base64,%s"/>`,
		left, top, side, base64.StdEncoding.EncodeToString(picture.Bytes()))
	c.axes(columns, rows, roundTicks(rows.low, rows.high), m.Label, m.Label)
	return nil
}

// image takes far less room than a heat map's path for each entry.
// An entry covers many pixels, since viewers blur what they enlarge.
func (m Matrix) image() image.Image {
	const shades, leastSide = 16, 400
	ramp := make(color.Palette, shades)
	for level := range ramp {
		ramp[level] = color.NRGBA{G: 0x72, B: 0xb2, A: uint8(0xff * (level + 1) / shades)}
	}
	n, _ := m.Values.Dims()
	cell := leastSide/n + 1
	picture := image.NewPaletted(image.Rect(0, 0, n*cell, n*cell), ramp)
	largest := max(mat.Max(m.Values), -mat.Min(m.Values), math.SmallestNonzeroFloat64)
	for y := range n * cell {
		for x := range n * cell {
			strength := math.Abs(m.Values.At(y/cell, x/cell)) / largest
			picture.SetColorIndex(x, y, uint8(math.Round(strength*(shades-1))))
		}
	}
	return picture
}
