package trace

import "fmt"

// A concern is a kind of warning. Its text is a format for the first value that raised it.
type concern string

const (
	lostPrecision concern = "%.60q is in scientific notation, as a spreadsheet saves it: precision was lost"
	belowOneWei   concern = "%.60q is finer than one wei, and was rounded down"
	notARow       concern = "skipped %.60q, which is a title or a comment"
	otherType     concern = "skipped a record of type %.60q, which is not a transaction"
	noCallData    concern = "the row has no %q, so the payments setting decides whether it is a payment"
	notATrace     concern = "skipped, since a %s file is not a trace"
	emptyFile     concern = "the file is %s"
)

// notes gathers warnings, so that a million rows with one fault give one line.
type notes []note

type note struct {
	concern concern
	first   string
	count   int
}

func (n *notes) add(c concern, file string, line int, value string) {
	for i := range *n {
		if (*n)[i].concern == c {
			(*n)[i].count++
			return
		}
	}
	first := Error{file, line, fmt.Errorf(string(c), value)}
	*n = append(*n, note{c, first.Error(), 1})
}

func (n notes) report(warn func(string)) {
	for _, each := range n {
		if each.count > 1 {
			each.first += fmt.Sprintf(" (and %d more like it)", each.count-1)
		}
		warn(each.first)
	}
}
