# Orthrus with 0 to 5 undetectable faults: replicas that lead their own instance, but vote in no other.
protocol: orthrus
faults: [[], [mute:1], [mute:2], [mute:3], [mute:4], [mute:5]]
view_change_timeout: 10s
rate: peak
duration: auto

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
