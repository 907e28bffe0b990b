package config

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/topowatch/topowatch/publish"
)

var errNoLinks = errors.New("it holds no link; give CSV with the columns source and target, or a graph that fit wrote as json, csv, dot or graphml")

// parseDrawing reads a list of links, or the last graph in a file that fit wrote.
func parseDrawing(text []byte) (links []publish.Link, err error) {
	switch text = bytes.TrimSpace(text); {
	case bytes.HasPrefix(text, []byte("{")):
		links, err = linksOfJSON(text)
	case bytes.HasPrefix(text, []byte("<")):
		links, err = linksOfGraphML(text)
	case bytes.HasPrefix(bytes.TrimPrefix(text, []byte("di")), []byte(`graph "`)):
		links = linksOfDOT(string(text))
	default:
		links, err = linksOfCSV(text)
	}
	if errors.Is(err, errNoHeader) || err == nil && len(links) == 0 {
		err = errNoLinks
	}
	return links, err
}

func linksOfJSON(text []byte) (links []publish.Link, err error) {
	for decoder := json.NewDecoder(bytes.NewReader(text)); ; {
		var graph struct{ Edges []publish.Link }
		if err := decoder.Decode(&graph); errors.Is(err, io.EOF) {
			return links, nil
		} else if err != nil {
			return nil, fmt.Errorf("it is not the JSON that fit writes: %w", err)
		}
		links = graph.Edges
	}
}

func linksOfGraphML(text []byte) (links []publish.Link, err error) {
	var document struct {
		Edges []struct {
			Source string `xml:"source,attr"`
			Target string `xml:"target,attr"`
		} `xml:"graph>edge"`
	}
	err = xml.Unmarshal(text, &document)
	for _, edge := range document.Edges {
		links = append(links, publish.Link(edge))
	}
	return links, err
}

func linksOfDOT(text string) (links []publish.Link) {
	const quoted = `"((?:[^"\\]|\\.)*)"`
	unescape := strings.NewReplacer(`\\`, `\`, `\"`, `"`).Replace
	for _, ends := range regexp.MustCompile(`(?m)^\s*`+quoted+` -[->] `+quoted).FindAllStringSubmatch(text, -1) {
		links = append(links, publish.Link{Source: unescape(ends[1]), Target: unescape(ends[2])})
	}
	return links
}

func linksOfCSV(text []byte) (links []publish.Link, err error) {
	s, err := parseSheet(text, "source", "from")
	if err != nil {
		return nil, err
	}
	source, target := s.column("source", "from"), s.column("target", "to")
	if target < 0 {
		return nil, errNoHeader
	}
	kind, position := s.column("kind"), s.column("position")
	byFit := kind >= 0 && position >= 0 && s.column("stderr") >= 0
	for _, row := range s.rows {
		link := publish.Link{Source: row[source], Target: row[target]}
		if byFit {
			if row[kind] != "edge" || row[position] != s.rows[len(s.rows)-1][position] {
				continue
			}
			// fit guards a name that a spreadsheet would run as a formula.
			link = publish.Link{Source: strings.TrimPrefix(link.Source, "'"), Target: strings.TrimPrefix(link.Target, "'")}
		}
		links = append(links, link)
	}
	return links, nil
}
