package publish

// The kinds of dynamics. FirstOrder is followed by the terms that the data
// called for, each after a plus sign, as in "first_order+sensor_noise+common_driver".
const (
	// FirstOrder is dx/dt = f_x(S)·x + f_u(S_u)·u, with white disturbances.
	FirstOrder Dynamics = "first_order"
	// Vibration is second order: masses and springs.
	Vibration Dynamics = "vibration"
	// Transport has each source reach its target after a travel time.
	Transport Dynamics = "transport"
)

// The terms that may follow FirstOrder, in their order.
const (
	WithSensorNoise         Dynamics = "+sensor_noise"
	WithLastingDisturbances Dynamics = "+lasting_disturbances"
	WithCommonDriver        Dynamics = "+common_driver"
)
