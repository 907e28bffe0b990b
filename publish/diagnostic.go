package publish

import "slices"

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
	UnsteadyEdges    Code = "unsteady_edges"
	TravelTimes      Code = "travel_times"
	BadSettings      Code = "bad_settings"
	TooLarge         Code = "too_large"
	FitFailed        Code = "fit_failed"
	InternalError    Code = "internal_error"
)

// Severity is the worst that a diagnostic can mean for the graph.
type Severity string

// The severities.
const (
	// Notice means that the cause has been dealt with.
	Notice Severity = "notice"
	// Warning means that the graph may be incomplete or imprecise. The status says whether to trust it.
	Warning Severity = "warning"
	// Failure means that there is no graph.
	Failure Severity = "failure"
)

// Entry describes a code in the catalogue.
type Entry struct {
	Code     Code
	Severity Severity
	// Remedy holds for every diagnostic with this code. A message may be more precise.
	Remedy string
}

var entries = []Entry{
	{ConstantChannel, Warning, "Check the sensor"},
	{DuplicateChannel, Notice, "Check the wiring, or use `--ignore`"},
	{SilentChannel, Warning, "Check that it reports, or lengthen `--period`"},
	{Outliers, Notice, "Check the sensor if they recur"},
	{LateData, Warning, "Use the `--lateness` in the message"},
	{SamplesLost, Warning, "Lengthen `--retention`, or add workers"},
	{TooFewRows, Failure, "Lengthen `--window`"},
	{Drift, Warning, "Recalibrate if they are unexpected"},
	{WeakExcitation, Warning, "Add steps or noise to each input"},
	{Feedback, Notice, "Keep some independent variation in the inputs"},
	{CommonDriver, Warning, "Record it, and name it in `--inputs`"},
	{Undersampled, Warning, "Sample faster, or use `--discrete`"},
	{TravelTimes, Warning, "Give `--graph directed`"},
	{ModelMismatch, Warning, "Look for hidden nodes, delays or unrecorded inputs; check `--graph` and the maps"},
	{UnsteadyEdges, Warning, "Use more rows, or wait until a change has left the window"},
	{HiddenNodes, Warning, "Correct `--hidden`, or follow the message"},
	{Unobservable, Warning, "Add a sensor at a hidden node"},
	{BadSettings, Failure, "Correct the setting or the column that the message names"},
	{TooLarge, Failure, "Shorten `--window`, use `--ignore`, or raise `--max-memory`"},
	{FitFailed, Failure, "Look for channels with absurd values, or that nearly repeat others"},
	{InternalError, Failure, "Report it, with the message"},
	{PayloadLimit, Warning, "Raise the server's `max_payload`"},
}

// Catalogue lists every diagnostic code.
func Catalogue() []Entry { return slices.Concat(entries, repairEntries) }

// Entry looks the code up in the catalogue. A code from a later release is a Warning without a remedy.
func (c Code) Entry() Entry {
	for _, entry := range Catalogue() {
		if entry.Code == c {
			return entry
		}
	}
	return Entry{Code: c, Severity: Warning}
}

// Diagnostic tells an operator what is wrong and what to do about it.
type Diagnostic struct {
	Code     Code     `json:"code"`
	Channels []string `json:"channels,omitempty"`
	// Count is the number of values that a repair concerns.
	Count   int    `json:"count,omitempty"`
	Message string `json:"message"`
}
