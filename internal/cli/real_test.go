package cli

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/filterbench/filterbench/internal/table"
)

// realFile is the path of a third party's file, which the repository may not hold.
func realFile(t *testing.T, name string) string {
	t.Helper()
	dir := os.Getenv("FILTERBENCH_TEST_DATA")
	if dir == "" {
		t.Skip("set FILTERBENCH_TEST_DATA to the folder of third-party data files, as .ci/run does")
	}
	return filepath.Join(dir, name)
}

func TestRealFilesRunUntouched(t *testing.T) {
	for _, c := range []struct {
		file, scenario   string
		flags            []string
		groups, observed float64
		agreement        float64 // of the two variants' log-likelihoods: 4 sd of a particle filter's
	}{
		{file: "parus", groups: 1, observed: 27, agreement: 0.26},
		{file: "blowflies", groups: 4, observed: 858, agreement: 1e-6},
		{file: "bsflu", groups: 1, observed: 14, agreement: math.Inf(1)},
		{file: "drive-gps-imu", groups: 1, observed: 2999, agreement: 1e-6},
		{file: "gbp-usd-returns", groups: 1, observed: 750, agreement: 0.6},
		{file: "hauersteig_basal_area", scenario: "stand", groups: 4, observed: 92, flags: []string{
			"--set", "params={A=70, rate=0.02, m=0.5, q=4, r=1}",
			"--set", `data.columns={basal_area="ba_m2_ha", variance="r"}`}},
		{file: "AMF_US-CRT_BASE_HH_2-5", scenario: "flux", groups: 1, observed: 230,
			flags: []string{"--set", "sweep={}",
				"--set", `data={time="TIMESTAMP_END", time_unit="day", fill="linear", ` +
					`columns={NEE="FC", PPFD="PPFD_IN", T="TA"}}`}},
	} {
		t.Run(c.file, func(t *testing.T) {
			if c.scenario == "" {
				c.scenario = filepath.Join("testdata", "real", c.file+".toml")
			}
			dir := filterData(t, c.scenario, realFile(t, c.file+".csv"), c.flags...)
			summary := tableOf(t, dir, "summary")
			for _, row := range summary {
				if row.Float("groups") != c.groups || row.Float("observed") != c.observed || row.Float("failed") != 0 ||
					!(math.Abs(row.Float("loglik")-summary[0].Float("loglik")) <= c.agreement) {
					t.Errorf("the summary has %v", row)
				}
			}
			if row := tableOf(t, dir, "observations")[0]; !(row.Float("forecast_coverage") >= 0.85) {
				t.Errorf("the forecasts are %v", row)
			}
		})
	}
}

// tharandt filters the year, without the fluxes at which hidden is true.
func tharandt(t *testing.T, hidden string) string {
	return filterData(t, "flux", realFile(t, "Example_DETha98.txt"), "--set", "sweep={}", "--set", fmt.Sprintf(
		`data={time="DoY + Hour/24", fill="linear", `+
			`columns={NEE="if(%s or Rg < 10 and Ustar < threshold, nan, NEE)", PPFD="2.1*Rg", T="Tair"}}`, hidden))
}

// byStep gives the rows of a table whose key is NEE.
func byStep(t *testing.T, dir, name, key string) map[float64]table.Row {
	rows := map[float64]table.Row{}
	for _, row := range tableOf(t, dir, name) {
		if row[key] == "NEE" {
			rows[row.Float("step")] = row
		}
	}
	return rows
}

// With -v this prints the figures of docs/applications.md.
func TestTheTharandtYear(t *testing.T) {
	const reddyproc, reddyprocSD = -628, 18
	whole := tharandt(t, "0")
	sum := tableOf(t, whole, "states")[3]
	t.Logf("annual sum %.0f ± %.0f", sum.Float("final_mean"), sum.Float("final_sd"))
	tolerance := 2 * math.Hypot(reddyprocSD, sum.Float("final_sd"))
	if sum["state"] != "INEE" || !(math.Abs(sum.Float("final_mean")-reddyproc) < tolerance) {
		t.Errorf("the annual sum is %v", sum)
	}
	measured := byStep(t, whole, "forecasts", "observation")
	for _, hidden := range []string{"mod(48*DoY + 2*Hour, 10) == 0", "mod(DoY, 10) == 0"} {
		dir := tharandt(t, hidden)
		seen := byStep(t, dir, "forecasts", "observation")
		filled := byStep(t, dir, "estimates", "state")
		var count, sum, squares, covered, values, valueSquares float64
		for step, row := range measured {
			if row["value"] == nil || seen[step]["value"] != nil {
				continue
			}
			noise := 1.0 // the study's observation variance, which a measurement has and the state has not
			if day := row.Float("time"); day >= 84 && day < 328 {
				noise = 7.29
			}
			value := row.Float("value")
			miss := filled[step].Float("mean") - value
			count++
			sum += miss
			squares += miss * miss
			values += value
			valueSquares += value * value
			if math.Abs(miss) <= 1.959964*math.Sqrt(filled[step].Float("var")+noise) {
				covered++
			}
		}
		rmse := math.Sqrt(squares / count)
		sd := math.Sqrt(valueSquares/count - values*values/count/count)
		coverage := covered / count
		t.Logf("%s: %.0f hidden, of sd %.2f; RMSE %.2f, bias %.2f, coverage %.3f",
			hidden, count, sd, rmse, sum/count, coverage)
		if count < 900 || !(rmse < sd) || !(coverage > 0.95-4*math.Sqrt(0.95*0.05/count)) {
			t.Errorf("%s: the filled values are no better than a constant, or their intervals too narrow", hidden)
		}
	}
}
