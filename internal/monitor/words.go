package monitor

import (
	"fmt"
	"strings"

	"github.com/topowatch/topowatch/publish"
)

const floodNotice = " Alarms are coming in a flood, so further ones are held back for a while. Look for one cause that they share."

func (m *Monitor) nodes(sensors []int) []string {
	nodes := make([]string, len(sensors))
	for i, c := range sensors {
		nodes[i] = m.names[c]
	}
	return nodes
}

// list joins the first few names as a sentence does.
func (m *Monitor) list(sensors []int) string {
	names := m.nodes(sensors[:min(len(sensors), mostNamed)])
	if more := len(sensors) - len(names); more > 0 {
		names = append(names, fmt.Sprint(more, " more"))
	}
	last := len(names) - 1
	if last == 0 {
		return names[0]
	}
	return strings.Join(names[:last], ", ") + " and " + names[last]
}

// describe tells an operator what happened, and what to check.
func (m *Monitor) describe(e *event) string {
	who, many := m.list(e.Sensors), len(e.Sensors) > 1
	switch {
	case e.Kind == publish.LinkRemoved:
		return who + " have stopped acting on each other. Look for a cut, a closed valve or a blockage between them."
	case e.Kind == publish.LinkWeakened:
		return who + " act on each other less than before. Look for a partial blockage or a loose joint between them."
	case e.Kind == publish.LinkAdded:
		return who + " have begun to act on each other. Look for a leak, a short circuit or something left open between them."
	case e.Kind == publish.LinkStrengthened:
		return who + " act on each other more than before. Look for something between them that has opened further."
	case e.Kind == publish.Detached:
		return who + " still moves, but no longer with its neighbours. Check that it is in place, and that its channel carries the right signal."
	case e.Kind == publish.Swapped:
		return who + " each behave as the other did. Check whether their cables or their names were exchanged."
	case e.Kind == publish.Stuck && many:
		return who + " froze together. Check the logger or gateway that they share."
	case e.Kind == publish.Stuck:
		return fmt.Sprintf("%s keeps reading %.6g. Check the sensor, and whether its logger repeats an old value.", who, m.last[e.Sensors[0]])
	case e.Kind == publish.Silent && many:
		return who + " stopped sending together. Check the logger or gateway that they share."
	case e.Kind == publish.Silent:
		return who + " has stopped sending, while other channels go on. Check its power and its connection."
	case e.Lag != 0:
		way := "late"
		if e.Lag < 0 {
			way = "early"
		}
		return fmt.Sprintf("%s has come to run %s, by about %d of the grid's rows. Check the clock of its logger.", m.names[e.Sensors[0]], way, max(e.Lag, -e.Lag))
	case e.Trigger.Family == agreementLost || e.Trigger.Family == relationLost:
		return "Sensors that used to move together no longer do, above all at " + who + ". Check what has changed around there."
	default:
		return "The readings are unlike what their past and the other channels predict, above all at " + who + ". Check what has changed around there."
	}
}

func (m *Monitor) describeEnd(e *event) string {
	who := m.list(e.Sensors)
	switch {
	case e.Kind.OfLink():
		return "The link between " + who + " is as it was before."
	case e.Kind == publish.Swapped:
		return who + " are back in their places."
	case e.Kind == publish.Detached:
		return who + " moves with its neighbours again."
	case e.Kind == publish.Stuck:
		return "The readings of " + who + " move again."
	case e.Kind == publish.Silent:
		return "Readings of " + who + " arrive again."
	case e.Converted:
		return m.names[e.Sensors[0]] + " has kept its new unit or zero, and is as usual otherwise. If nobody changed it, check the sensor."
	default:
		return "The readings of " + who + " are back to normal."
	}
}
