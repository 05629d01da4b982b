package trace

import (
	"errors"
	"regexp"
	"strconv"
	"strings"

	"github.com/holiman/uint256"
)

const (
	etherDecimals = 18
	// 2^256 has 78 digits. The rest is room for separators and for zeros after the point.
	maxAmountChars = 200
)

var (
	errNotANumber = errors.New("is not a number")
	errTooLarge   = errors.New("does not fit in 256 bits")
	errAmbiguous  = errors.New("is ambiguous: its separator may mark decimals or thousands; write it without thousands separators, and with a decimal point")

	decimalNumber = regexp.MustCompile(`^([0-9]*)(?:\.([0-9]*))?(?:[eE]([-+]?[0-9]{1,4}))?$`)
	// oneSeparator is a thousand and more in one country, and one and a bit in another.
	oneSeparator = regexp.MustCompile(`^[1-9][0-9]{0,2}[.,][0-9]{3}$`)
	commaGroups  = regexp.MustCompile(`^[1-9][0-9]{0,2}(,[0-9]{2,3})*,[0-9]{3}(\.[0-9]*)?$`)
	pointGroups  = regexp.MustCompile(`^[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?$`)
	spaceGroups  = regexp.MustCompile(`^[1-9][0-9]{0,2}([ _'’\x{a0}\x{202f}][0-9]{3})+([.,][0-9]*)?$`)
)

// A numberFormat is what a file tells about its amounts.
type numberFormat struct {
	ether     bool
	delimiter byte // semicolons come from the locales that write a decimal comma
}

// parse reads an amount into wei, digit by digit and never through a float. It returns a concern if digits were lost.
func (f numberFormat) parse(text string, into *uint256.Int) (concern, error) {
	if len(text) > maxAmountChars {
		return "", errors.New("is too long for an amount")
	}
	if digits, isHex := cutHexPrefix(text); isHex {
		return "", parseHex(digits, into)
	}
	// The usual forms need no patterns.
	whole := leadingDigits(text)
	if whole != "" && whole == text {
		return f.scale(whole, "", 0, into)
	}
	if fraction, ok := strings.CutPrefix(text[len(whole):], "."); ok && f.ether && whole != "" && fraction == leadingDigits(fraction) {
		return f.scale(whole, fraction, 0, into)
	}

	if strings.HasPrefix(text, "-") || strings.HasPrefix(text, "−") {
		return "", errors.New("is negative")
	}
	text, err := f.withDecimalPoint(strings.TrimPrefix(text, "+"))
	if err != nil {
		return "", err
	}
	parts := decimalNumber.FindStringSubmatch(text)
	if parts == nil || parts[1]+parts[2] == "" {
		return "", errNotANumber
	}
	exponent, _ := strconv.Atoi(parts[3]) // 0 if there is none
	doubt, err := f.scale(parts[1], parts[2], exponent, into)
	const floatDigits = 15
	if (exponent > len(parts[2]) || exponent >= floatDigits) && !into.IsZero() {
		doubt = lostPrecision
	}
	return doubt, err
}

// withDecimalPoint removes thousands separators and turns a decimal comma into a point.
func (f numberFormat) withDecimalPoint(text string) (string, error) {
	if oneSeparator.MatchString(text) {
		comma := strings.Contains(text, ",")
		switch {
		case !comma && (f.ether || f.delimiter != ';'):
			return text, nil
		case comma && f.ether && f.delimiter == ';':
			return strings.Replace(text, ",", ".", 1), nil
		case comma && !f.ether && f.delimiter != ';':
			return strings.Replace(text, ",", "", 1), nil
		}
		return "", errAmbiguous
	}
	switch {
	case commaGroups.MatchString(text):
		text = strings.ReplaceAll(text, ",", "")
	case pointGroups.MatchString(text):
		text = strings.ReplaceAll(text, ".", "")
	case spaceGroups.MatchString(text):
		text = strings.Join(strings.FieldsFunc(text, func(c rune) bool { return !strings.ContainsRune("0123456789.,", c) }), "")
	}
	return strings.Replace(text, ",", ".", 1), nil
}

// scale sets into to whole.fraction × 10^exponent, in wei.
func (f numberFormat) scale(whole, fraction string, exponent int, into *uint256.Int) (doubt concern, err error) {
	digits, zeros := whole+fraction, exponent-len(fraction)
	if f.ether {
		zeros += etherDecimals
	}
	if zeros < 0 {
		kept := max(len(digits)+zeros, 0)
		if strings.Trim(digits[kept:], "0") != "" {
			if !f.ether {
				return "", errors.New("is not a whole number of wei; if the column is in ETH, name it value_eth or balance_eth")
			}
			doubt = belowOneWei
		}
		digits, zeros = digits[:kept], 0
	}
	if digits = strings.TrimLeft(digits, "0"); digits == "" {
		into.Clear()
	} else if into.SetFromDecimal(digits+strings.Repeat("0", zeros)) != nil {
		return "", errTooLarge
	}
	return doubt, nil
}

func parseHex(digits string, into *uint256.Int) error {
	if digits = strings.TrimLeft(digits, "0"); digits == "" {
		into.Clear()
		return nil
	}
	switch err := into.SetFromHex("0x" + digits); {
	case errors.Is(err, uint256.ErrBig256Range):
		return errTooLarge
	case err != nil:
		return errNotANumber
	}
	return nil
}
