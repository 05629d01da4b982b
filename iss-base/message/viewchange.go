package message

import "github.com/orthrus-bft/orthrus/iss-base/crypto"

// Complaint asks for a move to View. It expires, and its sender goes on voting, unless it is Binding: then its
// sender has left for View, and has that on disk.
type Complaint struct {
	Instance InstanceID
	View     uint64
	Binding  bool
	// Least is the lowest view that the sender does not give up on. It would move there, too.
	Least uint64
	// Signature is on Statement.
	Signature crypto.Signature
	// Life, in a binding one, tells this start of its sender from the others.
	Life uint64
}

// Supports reports whether the complaint counts towards leaving for a view. It does not count for the views
// that it skips, or faulty replicas could use one complaint to depose each of their leaders in turn.
func (c *Complaint) Supports(view uint64) bool { return view <= c.Least || view == c.View }

// SignedComplaint is one replica's Complaint in a ComplaintCert.
type SignedComplaint struct {
	Signer      int
	Least, View uint64
	Signature   crypto.Signature
}

// ComplaintCert is a quorum of complaints that support View, in rising order of signer. A replica leaves its
// view only on one, and can show it to the others, so it never stays out alone.
type ComplaintCert struct {
	Instance   InstanceID
	View       uint64
	Complaints []SignedComplaint
}

// RollCall asks a replica to confirm that it has left for View, or for a later one. The answer repeats it.
type RollCall struct {
	Instance InstanceID
	View     uint64
	Nonce    uint64
	Answer   bool
	// Life is that of the replica that answers.
	Life uint64
}

// Claim says that a replica holds a certificate for a slot: a prepare certificate of View, or a commit
// certificate if View is Decided.
type Claim struct {
	SN   uint64
	View uint64
}

// Decided is the view of a claim that rests on a commit certificate. It outranks every other.
const Decided = ^uint64(0)

// Claim is the claim that the certificate backs.
func (c *Cert) Claim() Claim {
	if c.Phase == Commit {
		return Claim{SN: c.SN, View: Decided}
	}
	return Claim{SN: c.SN, View: c.View}
}

// Testimony is the signed part of a view change: the claims on its signer's highest slots, in rising order.
type Testimony struct {
	Signer    int
	Claims    []Claim
	Signature crypto.Signature
}

// ViewChange goes to the leader of View, with the certificate of each claim.
type ViewChange struct {
	Instance  InstanceID
	View      uint64
	Testimony Testimony
	Certs     []*Cert
}

// NewView starts a view. It holds a quorum of testimonies, in rising order of signer, and the certificate
// of each claim that Carried picks from them. Any replica may pass it on, but only the view's leader may sign
// it: other testimonies can carry other blocks, and backups that were handed rival ones would never agree.
type NewView struct {
	Instance    InstanceID
	View        uint64
	Testimonies []Testimony
	Certs       []*Cert
	Signer      int
	// Signature is on Statement. It is zero in a record of the format orthrus-store/1.
	Signature crypto.Signature
}
