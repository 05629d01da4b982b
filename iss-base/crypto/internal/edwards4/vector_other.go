//go:build !amd64 || purego

package edwards4

// Supported reports whether this processor can run the package.
var Supported = false

const unsupported = "edwards4: called without checking Supported"

func multiply(_, _, _ *element)              { panic(unsupported) }
func square(_, _ *element, _ int)            { panic(unsupported) }
func addSub(_, _, _, _ *element)             { panic(unsupported) }
func gather(*points, *[lanes]*bucket)        { panic(unsupported) }
func scatter(*[lanes]*bucket, *points)       { panic(unsupported) }
func spread(*addends, *Point, *[lanes]int16) { panic(unsupported) }
