package gateway

import (
	"cmp"

	"github.com/topowatch/topowatch/ingest"
)

// leftOut is the number of a channel that nobody wants.
const leftOut = -1

// channels numbers names in order of first appearance. It holds the limit that
// the worker holds, which would refuse a whole batch for one channel too many.
type channels struct {
	limit int
	wants func(name string) bool

	names   []string
	numbers map[string]int
}

func newChannels(limit int, wants func(name string) bool) *channels {
	return &channels{limit: cmp.Or(limit, ingest.DefaultMaxChannels), wants: wants, numbers: make(map[string]int)}
}

func (c *channels) number(text []byte) (int, error) {
	if number, known := c.numbers[string(text)]; known {
		return number, nil
	}
	name := string(text)
	if !c.wants(name) {
		// Names without end must not fill the memory.
		const rememberedPerChannel = 8
		if len(c.numbers) < rememberedPerChannel*c.limit && ingest.CheckChannel(name) == nil {
			c.numbers[name] = leftOut
		}
		return leftOut, nil
	}
	if err := ingest.CheckChannel(name); err != nil {
		return leftOut, err
	}
	if len(c.names) >= c.limit {
		return leftOut, refusef(ingest.ReasonTooManyChannels,
			"too many channels: %q is one more than the limit of %d; leave some out with --ignore, or raise --max-channels", name, c.limit)
	}
	c.numbers[name] = len(c.names)
	c.names = append(c.names, name)
	return len(c.names) - 1, nil
}

// forgetAfter withdraws all but the first count channels.
func (c *channels) forgetAfter(count int) {
	for _, name := range c.names[count:] {
		delete(c.numbers, name)
	}
	c.names = c.names[:count]
}

func matches(patterns []string, name string) bool {
	return len(patterns) > 0 && len(ingest.Match(patterns, []string{name})) > 0
}
