package layouts

import "bytes"

// IsHomeAssistant recognises the download of a history, which is a long table like any other.
func IsHomeAssistant(head []byte) bool {
	header := firstLine(head)
	return bytes.Contains(header, []byte("entity_id")) && bytes.Contains(header, []byte("last_"))
}
