package message

// Rejoin asks a peer where it stands, for a replica that has lost its disk and so its votes.
type Rejoin struct {
	// Nonce tells the answers from those to an earlier life.
	Nonce uint64
}

// RejoinAnswer bounds what the replica that asked can have voted on.
type RejoinAnswer struct {
	Nonce uint64
	// Checkpoint is the last one that the sender has reached.
	Checkpoint uint64
	// Lanes is empty if the sender is rejoining too, and so can vouch for nothing.
	Lanes []Frontier
}

// Frontier is the furthest that a replica has come in a lane.
type Frontier struct {
	// Epoch is that of its latest instance, and View the highest that it has entered or left for there.
	Epoch, View uint64
	// Height counts the lane's blocks up to the last that it holds a certificate for.
	Height uint64
}

// Urge asks that an idle instance go on, so that a rejoining replica gets past the slots that it must sit out.
type Urge struct {
	Instance InstanceID
	// Relayed says that a backup passes it on to the leader.
	Relayed bool
}
