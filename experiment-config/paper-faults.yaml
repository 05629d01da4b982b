# Throughput and latency over time, in steps of 0.5 s, when 0, 1 or 5 replicas crash.
protocol: orthrus
faults: [[], [crash:1@9s], [crash:5@9s]]
view_change_timeout: 10s
rate: 52000               # 80% of what the block rate can carry
duration: 40s
warmup: 4s

# The set-up of paper-wan, which explains each key.
on: sim
replicas: 16
repeat: 5
network: wan
bandwidth_mbps: 1000
block_rate: 16
batch_size: 4096
pool_size: 262144
leader_policy: simple
epoch_length: 16
epoch_window: 1
replace_stragglers: false
assign: balanced
sim_bundle: 128

variants:
  - label: defaults
    protocol: orthrus
    epoch_length: default
    epoch_window: default
    replace_stragglers: default

quick:
  repeat: 1
