package main

import (
	"testing"

	"github.com/topowatch/topowatch/publish"
)

func TestTheStatusTellsWhetherEachPlantsGraphIsRight(t *testing.T) {
	var all verdicts
	for _, kind := range plantKinds {
		for _, rows := range []int{200, 3000} {
			o, err := kind.run(7, rows)
			if err != nil {
				t.Fatal(err)
			}
			if all.add(o); o.update != nil && o.update.Status == publish.StatusOK && o.score.F1() < 0.7 {
				t.Errorf("%s, %d rows: ok with %+v", kind.name, rows, o.score)
			}
		}
	}
	if all.okAndRight < len(plantKinds)-2 || 10*all.okAndRight < 9*all.ok {
		t.Errorf("got %+v", all)
	}
}
