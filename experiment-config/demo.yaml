# Orthrus beside ISS, on four local replicas of which one is a straggler.
# ./run-protocol.sh runs this when it has no arguments.
protocol: [orthrus, iss]
replicas: 4
stragglers: 1       # proposes ten times more slowly than the others
block_rate: 80      # a block each 50 ms from a leader, and each 500 ms from the straggler
batch_size: 256     # enough for the straggler to carry its quarter of the load
pool_size: 8192     # enough to queue an epoch of it
epoch_length: 16    # under ISS, an epoch lasts as long as the straggler needs: 8 s
rate: 1000
duration: 20s
warmup: 4s          # the measured 16 s are two such epochs
