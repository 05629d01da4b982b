package check

// rejoinTimeouts is how long a run waits for a rejoin that only Byzantine replicas could make possible.
const rejoinTimeouts = 8

// loseDisk makes one correct replica lose its disk, once or twice, beside all the Byzantine ones.
func (t *trial) loseDisk() {
	t.wiped = oneOf(t.dice, t.correct...)
	for range 1 + t.IntN(2) {
		down := t.between(0, t.healAt)
		up := min(t.healAt, down+oneOf(t.dice, 0, t.between(0, t.timeout)))
		t.cluster.At(down, func() {
			t.cluster.Wipe(t.wiped)
			t.votes.wipe(t.wiped)
		})
		t.cluster.At(up, func() { t.cluster.Restart(t.wiped) })
		t.note("%v to %v: replica %d is down, and loses its disk", down, up, t.wiped)
	}
}

// mayStall reports whether the wiped replica still waits for answers that the correct ones are too few to give.
// Until it has them, more than f replicas may be silent, so the run need only be safe.
func (t *trial) mayStall() bool {
	return t.wiped != nobody && len(t.correct)-1 < t.settings.Quorum() && t.statuses[t.wiped].Rejoining &&
		t.cluster.Now() > t.healAt+rejoinTimeouts*t.timeout
}
