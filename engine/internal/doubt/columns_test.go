package doubt_test

import "testing"

func TestTwinColumns(t *testing.T) {
	const both = `params.r = 1; params.R = 1; model.process_noise.cov = "r"; model.observation_noise.cov = "R"; `
	check(t, base, []example{
		{"both swept", both + "sweep = {r = [1, 2], R = [1, 2]}", "", "param_R and param_r differ only in letter case"},
		{"one swept", both + "sweep.r = [1, 2]", "", quiet},
	})
}
