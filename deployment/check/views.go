package check

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

// apartTimeouts is how long, in a healed network, a correct replica may take to follow another to a view.
const apartTimeouts = 2

// viewBook follows the views of correct replicas.
type viewBook struct {
	// made holds the new views that they signed. A leader that restarts before one has left may sign another.
	made map[crypto.Digest]bool
	// entering is the new view that was stored last.
	entering *message.NewView
	// highest is the highest view entered in each instance.
	highest map[message.InstanceID]uint64
	// apart says since when a replica has stood where it does in a lane, with a peer in a later view.
	apart map[standpoint]time.Duration
}

type standpoint struct {
	replica, lane       int
	epoch, view, target uint64
}

// viewWatcher is the observer of one correct replica.
type viewWatcher struct {
	trail.Discard
	trial *trial
	id    int
}

func (t *trial) openViewBook() {
	b, c := &t.views, t.cluster
	b.made, b.highest = map[crypto.Digest]bool{}, map[message.InstanceID]uint64{}
	c.OnStore(func(id int, record message.Record) {
		if newView, ok := record.Message.(*message.NewView); ok && c.Honest(id) {
			if b.entering = newView; newView.Signer == id {
				b.made[newView.Statement()] = true
			}
		}
	})
	c.Watch(func(id int) trail.Observer {
		if c.Honest(id) {
			return viewWatcher{trial: t, id: id}
		}
		return nil
	})
}

func (w viewWatcher) ViewChanged(at time.Duration, epoch uint64, lane int, view uint64, leader int) {
	t, b, instance := w.trial, &w.trial.views, message.InstanceID{Epoch: epoch, Lane: lane}
	if t.cluster.Honest(leader) && !b.made[b.entering.Statement()] {
		t.find("at %v, replica %d enters view %d of %+v with a new view that its leader, %d, did not make", at, w.id, view, instance, leader)
	}
	if previous := b.highest[instance]; view > previous {
		b.highest[instance] = view
		// An instance may go back to its first leader, in every nth view, whoever leads it then.
		n := uint64(t.settings.Replicas)
		for passed := max(previous, view-view%n); passed < view; passed++ {
			if deposed := (leader + int(view-passed)) % int(n); t.mustKeepLead(deposed) {
				t.find("at %v, in a timely network, the correct replica %d is deposed from view %d of %+v", at, deposed, passed, instance)
			}
		}
	}
}

func (t *trial) mustKeepLead(id int) bool {
	s := t.settings
	if t.protocol.HaltsTogether && (len(t.correct) < s.Replicas || s.Stragglers > 0 && t.replacesStragglers()) {
		return false
	}
	return t.timely && slices.Contains(t.correct, id) && (!s.Straggles(id) || !t.replacesStragglers())
}

// replacesStragglers takes any number that a seed has changed as one that may, as rcc_sigma does.
func (t *trial) replacesStragglers() bool {
	for _, option := range t.protocol.Options {
		if len(option.Choices) == 0 && option.Text(t.settings) != option.Default {
			return true
		}
	}
	return t.settings.ReplaceStragglers
}

// checkStranded finds a replica that stays behind its peers' view, or leaves them behind and so stays out of theirs.
func (t *trial) checkStranded() {
	now, apart := t.cluster.Now(), map[standpoint]time.Duration{}
	if now <= t.healAt {
		return
	}
	for _, id := range t.correct {
		for lane, mine := range t.statuses[id].Lanes {
			for _, peer := range t.correct {
				theirs := t.statuses[peer].Lanes[lane]
				if mine.Leader < 0 || theirs.Leader < 0 || mine.Epoch != theirs.Epoch || theirs.Target <= mine.Target && theirs.View < max(mine.Target, mine.View+1) {
					continue
				}
				place := standpoint{id, lane, mine.Epoch, mine.View, mine.Target}
				since, known := t.views.apart[place]
				if !known {
					since = now
				}
				if apart[place] = since; now-since > apartTimeouts*t.timeout {
					t.find("from %v to %v, replicas %d and %d stay in different views of lane %d%s", since, now, id, peer, lane, t.describeStatuses())
					return
				}
			}
		}
	}
	t.views.apart = apart
}
