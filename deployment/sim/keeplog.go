package sim

func (c *Cluster) keepLogs(string) func() error { return func() error { return nil } }
