package publish

// Code is the stable name of a diagnostic.
type Code string

// The diagnostic codes.
const (
	ConstantChannel  Code = "constant_channel"
	DuplicateChannel Code = "duplicate_channel"
	SilentChannel    Code = "silent_channel"
	Outliers         Code = "outliers"
	Drift            Code = "drift"
	TooFewRows       Code = "too_few_rows"
	Unobservable     Code = "unobservable"
	WeakExcitation   Code = "weak_excitation"
	Feedback         Code = "feedback"
	CommonDriver     Code = "common_driver"
	ModelMismatch    Code = "model_mismatch"
	HiddenNodes      Code = "hidden_nodes"
	Undersampled     Code = "undersampled"
	LateData         Code = "late_data"
	SamplesLost      Code = "samples_lost"
	PayloadLimit     Code = "payload_limit"
)

// Diagnostic tells an operator what is wrong and what to do about it.
type Diagnostic struct {
	Code     Code     `json:"code"`
	Channels []string `json:"channels,omitempty"`
	// Count is the number of values that a repair concerns.
	Count   int    `json:"count,omitempty"`
	Message string `json:"message"`
}
