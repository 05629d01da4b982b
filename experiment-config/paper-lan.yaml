# Throughput and latency against the number of replicas, in one data centre.
# Each point is two runs: one offered more than the block rate can carry, which gives the
# peak throughput, and one at 80% of that peak, which gives the latency.
on: sim
protocol: all
replicas: [8, 16, 32, 64, 128]
stragglers: [0, 1]
repeat: 5

network: lan
bandwidth_mbps: 1000
block_rate: 32            # the paper gives none; this one fits its ceiling of about 125 ktps
batch_size: 4096
pool_size: 262144         # queues grow rather than refuse, so that latency counts the wait
leader_policy: simple     # every replica leads, as in the paper
epoch_length: 16          # the paper gives none; its authors' 32 doubles the time to simulate
epoch_window: 1           # the paper's barrier between epochs
replace_stragglers: false
assign: balanced          # accounts are spread so that instances get equal loads

rate: peak
duration: auto            # two cycles of a straggler, and an epoch's barrier: it grows with n
short_drain_from: 64      # emptying a straggler's queue takes some 15 cycles more
sim_bundle: 256           # each simulated transaction stands for this many

variants:
  - label: defaults
    protocol: orthrus
    epoch_length: default
    epoch_window: default
    replace_stragglers: default
  - label: sigma          # RCC that stops an instance which is 4 rounds behind
    protocol: rcc
    replicas: [8, 16, 32, 64]
    stragglers: 1
    rcc_sigma: 4

quick:
  replicas: [8, 16, 32]
  repeat: 1
