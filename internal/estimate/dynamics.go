package estimate

// otherDynamics lists the estimators to try where no first-order model is adequate.
func (p *problem) otherDynamics() []estimator { return nil }
