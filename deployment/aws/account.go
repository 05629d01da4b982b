// Package aws runs experiments on EC2 instances that it starts and terminates.
// All that it creates is tagged, so the tags alone are enough to find it again.
package aws

import (
	"context"
	"os"
	"strings"
	"time"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	sdkconfig "github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/feature/ec2/imds"
	"github.com/aws/aws-sdk-go-v2/service/ec2"
	"github.com/pkg/errors"
	"github.com/rs/zerolog"
)

const (
	maxAttempts    = 10 // of one API call
	requestTimeout = time.Minute
)

// Account is the user's AWS account.
type Account struct {
	config  sdk.Config
	log     zerolog.Logger
	pace    pace
	sshPort int // zero: the usual one
	// ownAddress finds this machine's public address.
	ownAddress     func(context.Context) (string, error)
	addressService string
}

// pace is how patiently EC2 is asked.
type pace struct {
	firstPause, longestPause time.Duration
	// propagation is how long a new resource may stay unknown to other calls.
	propagation time.Duration
	// patience bounds the wait for instances to run or to terminate, and login the wait for their sshd.
	patience, login time.Duration
}

// Connect finds credentials where the AWS command line does. It asks the
// instance metadata service only if AWS_EC2_METADATA_DISABLED is "false".
func Connect(ctx context.Context, log zerolog.Logger) (*Account, error) {
	metadata := imds.ClientDisabled
	if strings.EqualFold(os.Getenv("AWS_EC2_METADATA_DISABLED"), "false") {
		metadata = imds.ClientEnabled
	}
	cfg, err := sdkconfig.LoadDefaultConfig(ctx,
		sdkconfig.WithEC2IMDSClientEnableState(metadata),
		sdkconfig.WithDefaultRegion("us-east-1"),
		sdkconfig.WithHTTPClient(awshttp.NewBuildableClient().WithTimeout(requestTimeout)))
	if err != nil {
		return nil, errors.Wrap(err, "read the AWS configuration")
	}
	if _, err := cfg.Credentials.Retrieve(ctx); err != nil {
		return nil, errors.Wrap(err, "found no AWS credentials (set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY)")
	}
	a := &Account{config: cfg, log: log, addressService: "https://checkip.amazonaws.com", pace: pace{
		firstPause: 2 * time.Second, longestPause: 15 * time.Second,
		propagation: 5 * time.Minute, patience: 15 * time.Minute, login: 8 * time.Minute,
	}}
	a.ownAddress = a.lookUpOwnAddress
	return a, nil
}

// region is the account's part in one AWS region.
type region struct {
	name string
	ec2  calls
	pace pace
}

func (a *Account) region(name string) *region {
	client := ec2.NewFromConfig(a.config, func(o *ec2.Options) {
		o.Region = name
		o.RetryMaxAttempts = 0
		o.Retryer = retry.NewStandard(a.retryOptions)
	})
	return &region{name: name, ec2: callsOf(client), pace: a.pace}
}

func (a *Account) retryOptions(o *retry.StandardOptions) {
	o.MaxAttempts = maxAttempts
	o.Backoff = retry.NewExponentialJitterBackoff(a.pace.longestPause)
	// The SDK's retry budget would give up on a throttled teardown.
	o.RateLimiter = ratelimit.None
	// A lack of capacity is an HTTP 500, but its cure is another zone.
	notCapacity := retry.IsErrorRetryableFunc(func(err error) sdk.Ternary {
		if zoneCannotServe(err) {
			return sdk.FalseTernary
		}
		return sdk.UnknownTernary
	})
	o.Retryables = append([]retry.IsErrorRetryable{notCapacity}, o.Retryables...)
}

// poll calls step, with growing pauses, until it is done, fails or has taken
// longer than limit. what names the thing awaited.
func (p pace) poll(ctx context.Context, limit time.Duration, what string, step func() (done bool, err error)) error {
	deadline := time.Now().Add(limit)
	for pause := p.firstPause; ; pause = min(pause*3/2, p.longestPause) {
		if done, err := step(); done || err != nil {
			return err
		}
		if time.Now().After(deadline) {
			return errors.Errorf("waited %v for %s", limit, what)
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// onceVisible repeats a call for as long as EC2 has not heard of the new group that it names.
func (r *region) onceVisible(ctx context.Context, call func() error) error {
	return r.pace.poll(ctx, r.pace.propagation, "EC2 to know the new security group", func() (bool, error) {
		err := call()
		if hasCode(err, codeNoSuchGroup, codeNoSuchGroupID) {
			return false, nil
		}
		return true, err
	})
}
