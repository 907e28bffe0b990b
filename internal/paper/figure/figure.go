// Package figure draws line charts, networks and matrices as SVG. It uses no
// plotting library, whose fonts and back ends every command would load at its start.
package figure

import (
	"bytes"
	"errors"
	"fmt"
	"html"
	"math"
)

// Sizes, in points.
const (
	panelWidth, panelHeight, margin = 260.0, 210.0, 8.0
	titleSize, labelSize            = 11.0, 9.0
)

// palette stays distinct under the common forms of colour blindness.
var palette = [...]string{"#0072b2", "#d55e00", "#009e73"}

var errNotFinite = errors.New("a value is not finite")

// Panel is a Chart, a Network or a Matrix.
type Panel interface {
	// draw writes the panel, whose top left corner is the origin.
	draw(c *canvas) error
}

// Figure is a grid of panels.
type Figure struct {
	// Name is the file's name without its extension.
	Name string
	Rows [][]Panel
}

// SVG returns the figure as a document. It needs finite values.
func (f Figure) SVG() ([]byte, error) {
	columns := 0
	for _, row := range f.Rows {
		columns = max(columns, len(row))
	}
	var c canvas
	c.printf(`<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="%[1]gpt" height="%[2]gpt" viewBox="0 0 %[1]g %[2]g" `+
		`font-family="Liberation Sans,Arial,sans-serif" font-size="%[3]g" text-anchor="middle">`,
		float64(columns)*panelWidth, float64(len(f.Rows))*panelHeight, labelSize)
	c.printf(`<rect width="100%%" height="100%%" fill="#fff"/>`)
	for i, row := range f.Rows {
		for j, panel := range row {
			c.printf(`<g transform="translate(%g %g)">`, float64(j)*panelWidth, float64(i)*panelHeight)
			if err := panel.draw(&c); err != nil {
				return nil, fmt.Errorf("figure %q, row %d, panel %d: %w", f.Name, i+1, j+1, err)
			}
			c.printf("</g>")
		}
	}
	c.printf("</svg>")
	return c.document.Bytes(), nil
}

type canvas struct{ document bytes.Buffer }

// printf writes one line.
func (c *canvas) printf(format string, values ...any) {
	fmt.Fprintf(&c.document, format, values...)
	c.document.WriteByte('\n')
}

// text writes on the baseline y. The attributes start with a space.
func (c *canvas) text(x, y float64, attributes, text string) {
	c.printf(`<text x="%.1f" y="%.1f"%s>%s</text>`, x, y, attributes, html.EscapeString(text))
}

func (c *canvas) title(text string) {
	c.text(panelWidth/2, margin+titleSize, fmt.Sprintf(` font-size="%g"`, titleSize), text)
}

func checkFinite(values ...float64) error {
	for _, value := range values {
		if math.IsNaN(value) || math.IsInf(value, 0) {
			return errNotFinite
		}
	}
	return nil
}
