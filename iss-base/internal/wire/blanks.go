package wire

import "github.com/orthrus-bft/orthrus/iss-base/message"

// Blanks returns an empty message of each type that a link can carry.
func Blanks() []message.Message {
	var all []message.Message
	for _, blank := range blanks[1:] {
		all = append(all, blank())
	}
	return all
}
