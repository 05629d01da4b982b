package aws

import (
	"fmt"
	"slices"

	"github.com/aws/smithy-go"
	"github.com/pkg/errors"
)

// Error codes of the EC2 API.
const (
	codeNoSuchGroup    = "InvalidGroup.NotFound"
	codeNoSuchGroupID  = "InvalidSecurityGroupID.NotFound"
	codeNoSuchInstance = "InvalidInstanceID.NotFound"
	codeGroupExists    = "InvalidGroup.Duplicate"
	codeRuleExists     = "InvalidPermission.Duplicate"
	codeGroupInUse     = "DependencyViolation"
	codeGroupInUseToo  = "InvalidGroup.InUse"
	codeForbidden      = "UnauthorizedOperation"
)

const (
	adviceCapacity = "try later, or choose other regions or another instance type"
	adviceQuota    = `in Service Quotas, raise this region's vCPU limit for running On-Demand instances (L-1216C47A for the standard families)`
)

var advice = map[string]string{
	"InsufficientInstanceCapacity":       adviceCapacity,
	"UnfulfillableCapacity":              adviceCapacity,
	"SpotMaxPriceTooLow":                 adviceCapacity,
	"Unsupported":                        "choose an instance type that this region offers",
	"VcpuLimitExceeded":                  adviceQuota,
	"InstanceLimitExceeded":              adviceQuota,
	"MaxSpotInstanceCountExceeded":       "in Service Quotas, raise this region's vCPU limit for Spot requests (L-34B43A08 for the standard families)",
	"RulesPerSecurityGroupLimitExceeded": fmt.Sprintf("the account must allow %d inbound rules a security group", rulesPerGroup),
	"PendingVerification":                "AWS is checking the account's first use of this region; try again when it has written to you",
	"OptInRequired":                      "enable this region for the account",
	"AuthFailure":                        "check the credentials and this machine's clock, and that the region is enabled",
	"RequestLimitExceeded":               "EC2 kept throttling the account; try again later",
	codeForbidden:                        "docs/aws.md lists the IAM permissions that are needed",
}

func hasCode(err error, codes ...string) bool {
	var api smithy.APIError
	return errors.As(err, &api) && slices.Contains(codes, api.ErrorCode())
}

// zoneCannotServe reports whether another availability zone might take the same launch.
func zoneCannotServe(err error) bool {
	return hasCode(err, "InsufficientInstanceCapacity", "UnfulfillableCapacity", "SpotMaxPriceTooLow",
		"Unsupported", "InsufficientFreeAddressesInSubnet")
}

// apiFailure is an answer of EC2 without the SDK's layers, and with what to do about it.
type apiFailure struct{ smithy.APIError }

func (f apiFailure) Error() string {
	text := f.ErrorCode() + ": " + f.ErrorMessage()
	if hint := advice[f.ErrorCode()]; hint != "" {
		text += " (" + hint + ")"
	}
	return text
}

// failed names the region and the action that met err. It keeps nil as nil.
func (r *region) failed(action string, err error) error {
	var api smithy.APIError
	if errors.As(err, &api) {
		err = apiFailure{api}
	}
	return errors.Wrapf(err, "%s: %s", r.name, action)
}
