package ladder

import "slices"

// option is a link or a term. Its parameters stay at zero unless they lower the deviance by its price.
type option struct {
	members []int
	price   float64
}

func (o option) taken(at []float64) bool {
	return slices.ContainsFunc(o.members, func(k int) bool { return at[k] != 0 })
}

// surcharge is the change in the price of the options that are taken.
func (s *step) surcharge() (total float64) {
	for _, options := range [2][]option{s.terms, s.links} {
		for _, o := range options {
			if o.taken(s.at) {
				total += o.price
			}
			if o.taken(s.start) {
				total -= o.price
			}
		}
	}
	return total
}

// gain is the fall of the deviance and the price of the options together.
func (s *step) gain() float64 { return -s.change - s.surcharge() }

// selecting returns the step with the options that are worth their price.
func (s *step) selecting() *step {
	s.confine()
	s.addLinks()
	for _, term := range s.terms {
		other := s.clone()
		for _, k := range term.members {
			if term.taken(s.at) {
				other.pin(k, 0)
			} else {
				other.unpin(k)
			}
		}
		if other.confine(); other.gain() > s.gain() {
			s = other
		}
	}
	s.dropLinks()
	return s
}

// extreme returns the link of the highest score times sign, among the pinned or the free.
func (s *step) extreme(pinned bool, sign float64) (link option, found bool) {
	for _, other := range s.links {
		if k := other.members[0]; s.pinned[k] == pinned && (!found || sign*s.score(k) > sign*s.score(link.members[0])) {
			link, found = other, true
		}
	}
	return link, found
}

// addLinks frees the strongest pair for as long as that pays.
func (s *step) addLinks() {
	for range s.links {
		link, found := s.extreme(true, 1)
		if !found {
			return
		}
		if score := s.score(link.members[0]); score < 0 || score*score < link.price {
			return
		}
		s.unpin(link.members[0])
		s.confine()
	}
}

// dropLinks gives up the weakest links, as many as pays best. Links that only stand together,
// as beside a driver, fall only together. So it looks past the first that is worth keeping.
func (s *step) dropLinks() {
	dropWeakest := func(s *step) bool {
		link, found := s.extreme(false, -1)
		if found {
			s.pin(link.members[0], 0)
			s.confine()
		}
		return found
	}
	path, drops, best, patience := s.clone(), 0, s.gain(), float64(len(s.links))*linkScore*linkScore
	for count := 1; path.gain() > best-patience && dropWeakest(path); count++ {
		if path.gain() > best {
			drops, best = count, path.gain()
		}
	}
	for range drops {
		dropWeakest(s)
	}
}
