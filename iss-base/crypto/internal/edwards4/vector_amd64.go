//go:build !purego

package edwards4

import "golang.org/x/sys/cpu"

// Supported reports whether this processor can run the package.
var Supported = cpu.X86.HasAVX2

// An output may be the same variable as an input.

// multiply takes loose factors, and gives a tight product.
//
//go:noescape
func multiply(out, a, b *element)

// square squares a loose number at least once, and gives a tight one.
//
//go:noescape
func square(out, a *element, times int)

// addSub takes tight numbers, and gives loose ones.
//
//go:noescape
func addSub(sum, difference, a, b *element)

// gather puts a bucket in each lane.
//
//go:noescape
func gather(out *points, from *[lanes]*bucket)

// scatter is the inverse of gather.
//
//go:noescape
func scatter(to *[lanes]*bucket, p *points)

// spread puts a point in each lane, and its negation in those where the digit is negative.
//
//go:noescape
func spread(out *addends, p *Point, digits *[lanes]int16)
