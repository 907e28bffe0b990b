package main

import (
	"fmt"
	"maps"
	"slices"

	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/track"
)

// warnOfStrangers names what the drawing and the positions mention and the graph lacks, which is often a slip of spelling.
func warnOfStrangers(u *publish.Update, s track.Settings, warn func(message string)) {
	nodes := make(map[string]bool, len(u.Nodes))
	for _, node := range u.Nodes {
		nodes[node.ID] = true
	}
	check := func(flag string, names []string) {
		names = slices.DeleteFunc(names, func(name string) bool { return nodes[name] })
		if slices.Sort(names); len(names) > 0 {
			names = slices.Compact(names)
			warn(fmt.Sprintf("%s names what is no node of the graph, such as %q (%d in all)", flag, names[:min(len(names), 5)], len(names)))
		}
	}
	var ends []string
	for _, link := range s.Drawn {
		ends = append(ends, link.Source, link.Target)
	}
	check("--expect", ends)
	check("--positions", slices.Collect(maps.Keys(s.Positions)))
}

// checkDrawing passes a graph that confirms the drawing.
func checkDrawing(u *publish.Update) error {
	switch e := u.Expected; {
	case u.Status != publish.StatusOK:
		return fmt.Errorf("the drawing is not confirmed, because the graph is %s", u.Status)
	case len(e.Missing)+len(e.Unexpected)+len(e.Undecided) > 0:
		return fmt.Errorf("the graph differs from the drawing in its links: %d missing, %d unexpected and %d undecided", len(e.Missing), len(e.Unexpected), len(e.Undecided))
	}
	return nil
}
