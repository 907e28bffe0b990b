package gateway

import (
	"net"
	"strconv"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/topowatch/topowatch/internal/bus/bustest"
)

// The NATS server is also a broker that speaks MQTT 3.1.1 alone.
func TestAnOldBrokerIsNamedAsTheCause(t *testing.T) {
	options := &server.Options{ServerName: "old", MQTT: server.MQTTOpts{Host: "127.0.0.1", Port: server.RANDOM_PORT}}
	bustest.Start(t, options)
	broker := Broker{URL: net.JoinHostPort("127.0.0.1", strconv.Itoa(options.MQTT.Port))}
	bridge, err := NewBridge(quietReporter(), BridgeOptions{Network: "plant", Topics: []string{"a"}, Broker: broker})
	must(t, err)
	if err := bridge.Run(t.Context(), new(recorder)); err == nil || !strings.Contains(err.Error(), "speaks only MQTT 3.1.1") {
		t.Errorf("got %v", err)
	}
}
