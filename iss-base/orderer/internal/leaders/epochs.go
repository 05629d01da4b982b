package leaders

import (
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// Epochs runs a succession of epochs, each with its own leaders and buckets, closed by a checkpoint. A leader's
// instance is in the lane of its own number. ISS and Ladon differ only in what happens inside an epoch.
type Epochs struct {
	host orderer.Host
	// begin opens the instances of the current epoch.
	begin func()
	saved saved

	// Number is the current epoch, and Running says that it has begun.
	Number  uint64
	Running bool
	Leaders []int
	// Buckets holds each lane's.
	Buckets [][]int
	failed  []bool
}

type saved struct {
	Record
	Heights []uint64 `json:"heights"`
}

// NewEpochs calls begin at the start of each epoch.
func NewEpochs(host orderer.Host, begin func()) *Epochs {
	return &Epochs{host: host, begin: begin, saved: saved{Heights: make([]uint64, host.Settings().Replicas)}}
}

// Start begins the epoch that follows a checkpoint.
func (e *Epochs) Start(seq uint64, state []byte) error {
	if err := orderer.DecodeState(state, &e.saved); err != nil {
		return err
	}
	e.Number = seq
	e.Resume()
	return nil
}

// Resume begins the current epoch, unless it is running or lies beyond the window.
func (e *Epochs) Resume() {
	s := e.host.Settings()
	if e.Running || e.Number >= e.host.Stable()+s.EpochWindow {
		return
	}
	e.Running, e.failed = true, make([]bool, s.Replicas)
	e.Leaders = e.saved.Leaders(s, e.Number)
	e.Buckets = Deal(e.host.Buckets(), s.Replicas, e.Leaders, e.Number)
	e.begin()
}

// Instance describes what every leader's instance in the current epoch has in common.
func (e *Epochs) Instance(leader int) orderer.Instance {
	id := message.InstanceID{Epoch: e.Number, Lane: leader}
	return orderer.Instance{ID: id, Leader: leader, Leaders: len(e.Leaders), Closing: true}
}

// Note takes each delivery. A nil block makes its leader a suspect; an empty one does not.
func (e *Epochs) Note(d orderer.Delivery) {
	e.saved.Heights[d.Instance.Lane] = d.Height
	if d.Kind != message.Regular {
		e.failed[d.Instance.Lane] = true
	}
}

// Finish checkpoints the current epoch, all of whose blocks have gone to the executor, and moves on.
func (e *Epochs) Finish() {
	for leader, failed := range e.failed {
		if failed {
			e.saved.Suspect(e.host.Settings(), leader, e.Number)
		}
	}
	e.Number, e.Running = e.Number+1, false
	e.host.Checkpoint(orderer.Checkpoint{Seq: e.Number, Cut: e.saved.Heights, State: orderer.EncodeState(e.saved)})
	e.Resume()
}
