package orderer

import (
	"encoding/json"
	"fmt"
)

// EncodeState turns a plain value into a Checkpoint's State. It is JSON, which is the same for equal values.
// It panics on a type that JSON cannot hold.
func EncodeState[T any](value T) []byte {
	state, err := json.Marshal(value)
	if err != nil {
		panic(fmt.Sprintf("orderer: a checkpoint cannot hold a %T: %v", value, err))
	}
	return state
}

// DecodeState reads what EncodeState wrote. The empty state of genesis leaves the value as it is.
func DecodeState[T any](state []byte, value *T) error {
	if len(state) == 0 {
		return nil
	}
	return json.Unmarshal(state, value)
}
