# Two protocols at two sizes.
protocol: [orthrus, iss]
on: sim
replicas: [4, 7]
network: wan
rate: 1500
duration: 12s
skew: 0.5
faults: [crash:1@9s]
variants:
  - label: wide
    protocol: orthrus
    epoch_window: 4
