package nearby

import "slices"

// Neighbourhood is a set of sensors that are fitted together.
type Neighbourhood struct {
	// Members are in rising order. Every likely neighbour of a sensor in Core is a member.
	Members, Core []int
}

// Cover returns neighbourhoods whose cores hold each sensor once. They have at
// most size members, unless one sensor needs more. A core grows through its
// own members first, since neighbours share neighbours.
func Cover(neighbours [][]int, size int) []Neighbourhood {
	var cover []Neighbourhood
	var hood Neighbourhood
	covered := make([]bool, len(neighbours))
	admit := func(sensor int) bool {
		members := slices.Concat(hood.Members, neighbours[sensor], []int{sensor})
		slices.Sort(members)
		if members = slices.Compact(members); len(members) > size && len(hood.Core) > 0 {
			return false
		}
		hood.Members, hood.Core, covered[sensor] = members, append(hood.Core, sensor), true
		return true
	}
	for sensor := range neighbours {
		if covered[sensor] {
			continue
		}
		if !admit(sensor) {
			cover, hood = append(cover, hood), Neighbourhood{}
			admit(sensor)
		}
		for grown := true; grown; {
			grown = slices.ContainsFunc(hood.Members, func(member int) bool { return !covered[member] && admit(member) })
		}
	}
	return append(cover, hood)
}
