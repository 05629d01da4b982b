package node

import "time"

// DefaultClientRate is the most transactions a second that one client connection may send, unless Config says otherwise.
const DefaultClientRate = 200_000

// Limits on peers' messages that wait for their checks. A peer that is over one is not read until there is room.
const (
	waitingVoteBytes  = 256 << 10 // for each peer
	waitingBlockBytes = 4 << 20
	letterOverhead    = 64

	// One batch of checks covers about so much.
	voteBatchBytes  = 32 << 10
	blockBatchBytes = 2 << 20
)

// Limits on clients. A unit is a transaction with one signature and under a KiB; larger ones count for more.
const (
	maxConnections        = 1024
	maxCallsPerConnection = 16
	maxSessions           = 1024
	maxRequestBytes       = 4 << 20
	maxRequestTxs         = 1 << 14
	maxWatches            = 256
	// windowBytes is what a session may send ahead of the replica's reading.
	windowBytes      = 4 << 20
	handshakeTimeout = 10 * time.Second

	unitBytes = 1 << 10
	// waitingUnits may wait for their signatures to be verified, shared equally among clients. More are refused as busy.
	waitingUnits = 1 << 13
	// admissionUnits is about the most that is screened, verified or submitted at a time.
	// At saturation it sets the size of blocks, and so a replica's memory.
	admissionUnits = 1 << 9
	// leastBurst is the most units that a client spends at once.
	leastBurst = admissionUnits + maxRequestBytes/unitBytes + 1
	// A client's rate limit is also charged so many units for each request, query and bad signature.
	requestUnits      = 2
	queryUnits        = 20
	badSignatureUnits = 100

	// maxUnsentAnswers is how far a session may fall behind in reading before it is ended.
	maxUnsentAnswers = 1 << 17
	// responseAnswers keeps a response well below gRPC's default limit of 4 MiB.
	responseAnswers = 1 << 13
)
