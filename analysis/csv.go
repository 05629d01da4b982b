package analysis

import (
	"bytes"
	"encoding/csv"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/orthrus-bft/orthrus/analysis/internal/output"
)

type column struct{ name, value string }

// summaryColumns lists a run's cells: ISS's columns, then ours. Times are ms.
func summaryColumns(r *Result) []column {
	text, count := output.Cell, strconv.Itoa
	all := r.Latency.All
	columns := []column{
		{"exp", text(r.Dir)},
		{"peers", count(r.Replicas)},
		{"failures", count(r.Faulty(""))},
		{"orderer", text(r.Protocol)},
		{"leader-policy", text(r.LeaderPolicy)},
		{"batchsize", count(r.BatchSize)},
		{"batchtimeout", decimal(float64(r.BatchTimeout) / float64(time.Millisecond))},
		{"batchrate", decimal(r.BlockRate)},
		{"target-throughput", decimal(r.OfferedTPS)},
		{"throughput-trunc", decimal(r.ThroughputTPS)},
		{"latency-avg-trunc", decimal(all.known(all.Mean))},
		{"latency-95pctile-trunc", decimal(all.known(all.P95))},
		{"viewchanges-total", count(r.ViewChanges)},

		{"verdict", text(string(r.Verdict))},
		{"incomplete", text(r.Incomplete)},
		{"experiment", text(r.Experiment)},
		{"label", text(r.Label)},
		{"purpose", text(r.Purpose)},
		{"probe", strconv.FormatBool(r.Probe)},
		{"on", text(r.On)},
		{"network", text(r.Network)},
		{"stragglers", count(r.Stragglers)},
		{"faults", text(r.FaultList())},
		{"workload", text(r.Workload)},
		{"payments-percent", decimal(r.Payments)},
		{"seed", strconv.FormatUint(r.Seed, 10)},
		{"signatures", text(r.Signatures)},
		{"bundle", count(max(1, r.Bundle))},
		{"submitted", count(r.Submitted)},
		{"committed", count(r.Committed)},
		{"aborted", count(r.Aborted)},
		{"refused", count(r.Refused)},
		{"unconfirmed", count(r.Unconfirmed)},
		{"latency-50pctile-trunc", decimal(all.known(all.P50))},
		{"latency-99pctile-trunc", decimal(all.known(all.P99))},
		{"latency-left-out", count(all.LeftOut)},
	}
	columns = append(columns, classColumns("payment", r.Latency.Payment)...)
	columns = append(columns, classColumns("contract", r.Latency.Contract)...)
	stage := func(ms float64) string { return decimal(Latency{Count: r.StagesCount}.known(ms)) }
	return append(columns,
		column{"stage-send", stage(r.Stages.Send)},
		column{"stage-preprocess", stage(r.Stages.Preprocess)},
		column{"stage-partial-order", stage(r.Stages.PartialOrder)},
		column{"stage-global-order", stage(r.Stages.GlobalOrder)},
		column{"stage-reply", stage(r.Stages.Reply)},
		column{"cpu-s-per-ktx", decimal(r.CPUPerKTx)},
		column{"peak-rss-mb", decimal(r.PeakRSSMB)})
}

func classColumns(class string, l Latency) []column {
	return []column{
		{class + "-latency-avg-trunc", decimal(l.known(l.Mean))},
		{class + "-latency-50pctile-trunc", decimal(l.known(l.P50))},
		{class + "-latency-95pctile-trunc", decimal(l.known(l.P95))},
		{class + "-latency-99pctile-trunc", decimal(l.known(l.P99))},
		{class + "-latency-left-out", strconv.Itoa(l.LeftOut)},
	}
}

func summaryCSV(results []*Result) []byte {
	rows := make([][]string, 1+len(results))
	for _, c := range summaryColumns(&Result{}) {
		rows[0] = append(rows[0], c.name)
	}
	for i, r := range results {
		for _, c := range summaryColumns(r) {
			rows[i+1] = append(rows[i+1], c.value)
		}
	}
	return encodeCSV(rows)
}

func histogramCSV(r *Result) []byte {
	rows := [][]string{{"class", "up_to_us", "count"}}
	add := func(class string, buckets []Bucket) {
		for _, b := range buckets {
			rows = append(rows, []string{class, strconv.FormatInt(b.UpToMicros, 10), strconv.Itoa(b.Count)})
		}
	}
	add("all", r.Histograms.All)
	add("payment", r.Histograms.Payment)
	add("contract", r.Histograms.Contract)
	return encodeCSV(rows)
}

func seriesCSV(r *Result) []byte {
	rows := [][]string{strings.Fields(
		"time_s offered_tps waiting throughput_tps latency_ms payment_tps payment_latency_ms contract_tps contract_latency_ms")}
	pair := func(row []string, tps, latencyMS float64) []string {
		if tps == 0 {
			latencyMS = math.NaN()
		}
		return append(row, decimal(tps), decimal(latencyMS))
	}
	for _, p := range r.Series {
		row := []string{decimal(p.TimeS), decimal(p.OfferedTPS), strconv.Itoa(p.Waiting)}
		row = pair(row, p.ThroughputTPS.All, p.LatencyMS.All)
		row = pair(row, p.ThroughputTPS.Payment, p.LatencyMS.Payment)
		rows = append(rows, pair(row, p.ThroughputTPS.Contract, p.LatencyMS.Contract))
	}
	return encodeCSV(rows)
}

// decimal leaves the cell empty when there is no figure: a 0 would look fast.
func decimal(v float64) string {
	if math.IsNaN(v) {
		return ""
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

func encodeCSV(rows [][]string) []byte {
	var buf bytes.Buffer
	_ = csv.NewWriter(&buf).WriteAll(rows) // writing to memory cannot fail
	return buf.Bytes()
}
