package publish

// The codes of repairs. Spikes are reported as [Outliers], and a frozen stretch as [ConstantChannel].
const (
	MissingCode     Code = "missing_code"
	Clipped         Code = "clipped"
	StraightLine    Code = "straight_line"
	PlantOff        Code = "plant_off"
	HeldValues      Code = "held_values"
	FilledValues    Code = "filled_values"
	NewUnit         Code = "new_unit"
	NewZero         Code = "new_zero"
	SuddenJump      Code = "sudden_jump"
	WrappedValues   Code = "wrapped_values"
	RunningTotal    Code = "running_total"
	ComputedChannel Code = "computed_channel"
	WildTimes       Code = "wild_times"
	MendedTimes     Code = "mended_times"
	RateChange      Code = "rate_change"
	ClockOffset     Code = "clock_offset"
)

var repairEntries = []Entry{
	{MissingCode, Notice, "Check the sensor if they recur"},
	{Clipped, Warning, "Use a sensor with a wider range"},
	{StraightLine, Notice, "Export without interpolation"},
	{PlantOff, Notice, "Check the sensors if the plant was running"},
	{HeldValues, Warning, "Report at a steady rate, or on smaller changes"},
	{FilledValues, Warning, "Report more often, or lengthen `--period`"},
	{NewUnit, Notice, "Check the sensor if its unit was not changed"},
	{NewZero, Notice, "Check the sensor if it was not recalibrated"},
	{SuddenJump, Warning, "Wait for the next updates"},
	{WrappedValues, Notice, "None is needed"},
	{RunningTotal, Notice, "None is needed"},
	{ComputedChannel, Notice, "List it in `--ignore`"},
	{WildTimes, Notice, "Set the clock before logging starts"},
	{MendedTimes, Notice, "Log full times from one clock"},
	{RateChange, Warning, "Give the slower step as `--period`"},
	{ClockOffset, Warning, "Log in UTC, and synchronise the clocks"},
}
