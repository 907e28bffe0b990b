package gateway

import (
	"strings"
	"testing"
	"time"
)

// spellMessages decodes "topic payload" lines, and spells their readings and refusals.
func spellMessages(t *testing.T, o BridgeOptions, queued bool, lines ...string) string {
	t.Helper()
	decoder, err := newPayloadDecoder(o)
	must(t, err)
	var out []string
	for _, line := range lines {
		topic, payload, _ := strings.Cut(line, " ")
		readings, err := decoder.decode(nil, message{topic, []byte(payload), queued, time.Now()})
		for _, r := range readings {
			out = append(out, spell(decoder.channels.names[r.channel], r.time, r.value))
		}
		if err != nil {
			out = append(out, outcomeOf(err))
		}
	}
	return strings.Join(out, " ")
}

func TestMessagesBecomeReadings(t *testing.T) {
	localTime := time.Now().In(time.FixedZone("", 9*3600)).Format("2006-01-02T15:04:05")
	topics := func(filters ...string) BridgeOptions { return BridgeOptions{Topics: filters} }
	for name, c := range map[string]struct {
		options  BridgeOptions
		messages []string
		want     string
	}{
		"names": {topics("site/#", "hall/+/t", "a/lone", "/x/#"), []string{
			`site/u {"time":1767225601000,"n1":3,"state":"ON"}`, `site {"in":{"a":1}}`, `site 2`, `site/a/b "3.5"`,
			`hall/east/t 4`, `hall/east/h 5`, `hall/east/t/x 5`, `a/lone true`, `/x/y/ 6`, `other 7`,
			`site {"sensor":"attic","value":8}`, `site/k {"name":"Kitchen","value":9}`,
		}, "u.n1=3@1s in.a=1@now site=2@now a.b=3.5@now east.t=4@now lone=1@now y=6@now attic=8@now k.value=9@now"},
		"Zigbee2MQTT": {topics("zigbee2mqtt/#"), []string{
			`zigbee2mqtt/floor/hall {"battery":87,"linkquality":60,"voltage":2900,"temperature":20.5,"update":{"installed_version":12},"last_seen":"2026-01-01T01:00:02+01:00"}`,
			`zigbee2mqtt/plug {"linkquality":90,"voltage":231,"state":"ON","child_lock":null}`,
			`zigbee2mqtt/bridge/health {"os":{"memory_percent":40}}`, `zigbee2mqtt/valve/set {"position":30}`,
			`zigbee2mqtt/valve/set/position 30`, `zigbee2mqtt/plug/availability {"state":"online"}`,
		}, "floor.hall.temperature=20.5@2s plug.voltage=231@now"},
		"Tasmota": {topics("tele/#", "cmnd/#", "stat/#"), []string{
			`tele/loft/SENSOR {"Time":"` + localTime + `","DS18B20":{"Id":"031197000042","Temperature":18.5},"TempUnit":"C"}`,
			`tele/new/SENSOR {"Time":"1970-01-01T00:00:12","ENERGY":{"Power":[5,nan]}}`,
			`tele/old/SENSOR {"Time":"2020-01-01T00:00:00","t":1}`,
			`tele/loft/STATE {"Time":"` + localTime + `","Heap":25}`, `tele/loft/LWT Online`, `cmnd/loft/POWER 1`, `stat/loft/RESULT {"Dimmer":3}`,
		}, "loft.SENSOR.DS18B20.Temperature=18.5@now new.SENSOR.ENERGY.Power.0=5@now old.SENSOR.t=1@-52608h0m0s"},
		"ESPHome": {topics("#"), []string{
			`porch/sensor/air/state 7.25`, `porch/sensor/air/state nan`, `porch/status online`, `porch/debug [D][sensor]: 7`,
			`porch/number/target/command 20`, `homeassistant/sensor/porch/air/config {"expire_after":60}`, `esphome/discover/porch {"port":6053}`,
		}, "porch.sensor.air.state=7.25@now"},
		"topics without a wildcard stay apart": {topics("site/hall/air", "site/loft/air", "site/loft"), []string{
			`site/hall/air {"t":1}`, `site/loft/air {"t":2}`, `site/hall/air 3`, `site/loft 4`,
		}, "hall.air.t=1@now loft.air.t=2@now hall.air=3@now loft=4@now"},
		"housekeeping that is asked for": {topics("tele/+/STATE"), []string{`tele/loft/STATE {"Heap":25}`}, "loft.STATE.Heap=25@now"},
		"only and ignore": {BridgeOptions{Topics: []string{"z/#"}, Only: []string{"*.battery"}, Ignore: []string{"b.*"}}, []string{
			`z/a {"linkquality":1,"battery":2}`, `z/b {"battery":3}`,
		}, "a.battery=2@now"},
		"time of arrival": {BridgeOptions{Topics: []string{"s/#"}, ArrivalTime: true}, []string{`s {"time":5,"a":1}`, `s {"time":"noon","b":2}`}, "a=1@now b=2@now"},
		"rows by sensor":  {topics("s"), []string{`s [{"ts":1767225602,"a":1},{"ts":1767225601,"b":2}]`}, "b=2@1s a=1@2s"},
		"faults": {BridgeOptions{Topics: []string{"s/#"}, MaxChannels: 3}, []string{
			`s {"a":`, `s {"time":"noon","a":1}`, `s/time 1`, `s/` + strings.Repeat("x", 300) + ` 1`, `s {"a":2,"` + "\xff" + `":3}`,
			`s ` + strings.Repeat(" ", maxPayload+1), `s {"b":1,"c":1,"d":1,"a":4}`, `s/e 5`,
		}, "truncated bad_time bad_name bad_name a=2@now bad_name too_large a=4@now too_many_channels e=5@now"},
	} {
		if got := spellMessages(t, c.options, false, c.messages...); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
		}
	}
	if got := spellMessages(t, topics("s"), true, `s {"time":"`+localTime+`","a":1}`); strings.Contains(got, "now") {
		t.Errorf("a message that may have waited at the broker took its time of arrival: %s", got)
	}
}

func TestReadingsOfOneTopicNeverShareATimeOfArrival(t *testing.T) {
	var s stamper
	first := s.stamp(message{topic: "a", arrival: epoch})
	if other := s.stamp(message{topic: "b", arrival: epoch.Add(time.Millisecond)}); other != first {
		t.Error("messages that arrive together do not share a time")
	}
	if again := s.stamp(message{topic: "a", arrival: epoch}); again <= first {
		t.Error("a second reading would count as a repeat")
	}
	if later := epoch.Add(time.Second); s.stamp(message{topic: "c", arrival: later}) != later.UnixNano() {
		t.Error("a later message has an old time")
	}
}

func TestBadOptionsAreExplainedWithoutThePassword(t *testing.T) {
	for want, change := range map[string]func(*BridgeOptions){
		"--network":     func(o *BridgeOptions) { o.Network = "a.b" },
		"is no filter":  func(o *BridgeOptions) { o.Topics = []string{"a/#/b"} },
		"share":         func(o *BridgeOptions) { o.Topics = []string{"$share/g/a"} },
		"--alarm-topic": func(o *BridgeOptions) { o.AlarmTopic = "a/+" },
		"not a URL":     func(o *BridgeOptions) { o.Broker.URL = "mqtt://me:1/secret@localhost" },
		"mqtts://":      func(o *BridgeOptions) { o.Broker.URL = "http://me:secret@localhost" },
		"--mqtt-ca":     func(o *BridgeOptions) { o.Broker.CA = "payloads.go" },
		"go together":   func(o *BridgeOptions) { o.Broker.Key = "key.pem" },
	} {
		o := BridgeOptions{Network: "plant", Topics: []string{"a/#"}, Broker: Broker{URL: "localhost"}}
		change(&o)
		if _, err := NewBridge(quietReporter(), o); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("got %v, want an error about %q", err, want)
		}
	}
}
