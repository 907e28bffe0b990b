package layouts

import "bytes"

// IsTOA5 recognises the tables of Campbell Scientific's loggers. Their four rows
// of header and their record counter need no more than the general rules.
func IsTOA5(head []byte) bool {
	return bytes.HasPrefix(bytes.TrimPrefix(head, []byte(`"`)), []byte("TOA5"))
}
