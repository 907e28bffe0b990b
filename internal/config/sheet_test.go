package config

import (
	"strings"
	"testing"
	"time"
)

func TestPositionsAsSpreadsheetsSaveThem(t *testing.T) {
	for text, want := range map[string]float64{
		"name,x,y\ra,1.25,2\r":           1.25,
		"name;x;y\na;1,250;2\n":          1.25,
		"name\tx\ty\na\t1,250\t2,5\n":    1.25,
		"name,x,y\r\na,\"−0,125\",2\r\n": -0.125,
	} {
		if positions, err := parsePositions([]byte(text)); err != nil || *positions["a"].X != want {
			t.Errorf("%q: want x = %g, got %v, %v", text, want, positions, err)
		}
	}
	for _, text := range []string{"name,x,y\na,\"1,250\",800\n", "name\tx\ty\na\t-1,250\t2.5\n"} {
		if _, err := parsePositions([]byte(text)); err == nil || !strings.Contains(err.Error(), "thousands") {
			t.Errorf("%q: want a refusal of the comma, got %v", text, err)
		}
	}
}

func TestLengthsInTime(t *testing.T) {
	const day = 24 * time.Hour
	for text, want := range map[string]time.Duration{
		"90m": 90 * time.Minute, "1.5d": 36 * time.Hour, "1w2d12h": 9*day + 12*time.Hour, "1y": 365 * day, "d": 0, "10days": 0, "300y": 0,
	} {
		var l Length
		if err := l.UnmarshalText([]byte(text)); l.Time != want || (err != nil) != (want == 0) {
			t.Errorf("%s gives %v, %v; want %v", text, l.Time, err, want)
		}
	}
}
