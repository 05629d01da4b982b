package replica

// Status implements Machine.
func (r *Replica) Status() Status {
	status := Status{
		Lanes: make([]LaneStatus, len(r.lanes)), Stable: r.checkpoints.Stable().Seq,
		Unordered: r.unordered, Settled: r.settled, ViewChanges: r.viewChanges, Transferring: r.download.Active(),
		Rejoining: r.rejoin.active(),
	}
	status.Accounts, status.NonceGaps = r.census.Accounts(), r.census.NonceGaps()
	status.Waiting, status.Owed = r.pool.Counts()
	for i := range r.peers {
		status.Buffered += len(r.peers[i].early)
	}
	for i, l := range r.lanes {
		status.Blocks += len(l.history)
		at := l.position(l.height())
		status.Lanes[i] = LaneStatus{Epoch: at.Epoch, Leader: -1, Height: at.Height, Rank: at.Rank}
		for debtor := range l.crowding.openings {
			status.Lanes[i].Opened = max(status.Lanes[i].Opened, r.census.Owed(i, debtor))
		}
		if l.running() {
			status.Lanes[i].Epoch, status.Lanes[i].View = l.current.ID.Epoch, l.current.View()
			status.Lanes[i].Leader, status.Lanes[i].Target = l.current.CurrentLeader(), l.current.Target()
		}
	}
	return status
}
