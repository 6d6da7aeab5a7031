package engine

import (
	"runtime"
	"testing"
)

func TestWorkersFollowWhatSlurmGrants(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(8))
	for _, c := range []struct {
		perTask, onNode string
		want            int
	}{{"", "", 8}, {"", "1", 1}, {"3", "4", 3}, {"64", "64", 8}} {
		t.Setenv("SLURM_CPUS_PER_TASK", c.perTask)
		t.Setenv("SLURM_CPUS_ON_NODE", c.onNode)
		if got := defaultWorkers(); got != c.want {
			t.Errorf("%+v gave %d workers", c, got)
		}
	}
}
