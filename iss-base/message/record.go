package message

// RecordKind says what a stored message is for. The values are part of the stored format.
type RecordKind uint8

// The kinds of record, with the message that each holds.
const (
	// SnapshotRecord is a *Chunk with the whole state of the last stable checkpoint.
	SnapshotRecord RecordKind = 1
	// ProposalRecord is a *Proposal that the replica voted for.
	ProposalRecord RecordKind = 2
	// BlockRecord is a decided *Block that the replica did not vote for.
	BlockRecord RecordKind = 3
	// CertRecord is a slot's best *Cert.
	CertRecord RecordKind = 4
	// ViewChangeRecord is the *ComplaintCert on which the replica last left a view of an instance. In the format
	// orthrus-store/1 it is the *ViewChange that the replica then sent.
	ViewChangeRecord RecordKind = 5
	// NewViewRecord is the *NewView of an instance's current view.
	NewViewRecord RecordKind = 6
	// RejoinRecord is a *Rejoin. It is there from the loss of a disk until the replica may vote in every lane again.
	RejoinRecord RecordKind = 7
)

// Key names a record. Fields that mean nothing for its kind are 0.
type Key struct {
	Kind     RecordKind
	Instance InstanceID
	SN       uint64
	View     uint64
}

// Record is a message that a replica stored, to be handed back when it restarts.
type Record struct {
	Key     Key
	Message Message
}
