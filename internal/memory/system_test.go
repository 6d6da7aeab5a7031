package memory

import (
	"fmt"
	"math"
	"testing"
	"testing/fstest"
)

func TestTheSystemsLimits(t *testing.T) {
	const (
		v1     = "sys/fs/cgroup/memory/"
		v2     = "sys/fs/cgroup/"
		none   = "9223372036854771712\n"
		status = "VmPeak:\t 9 kB\nVmSize:\t 1250000 kB\nVmData:\t   50000 kB\n"
	)
	for name, c := range map[string]struct {
		files map[string]string
		want  float64
	}{
		"another system": {nil, math.Inf(1)},
		"a Slurm job under version 1": {map[string]string{
			"proc/self/cgroup": "6:cpu,cpuacct:/other\n5:memory:/slurm/uid_1/job_2/step_0\n0::/user\n",

			v1 + "memory.limit_in_bytes":                          none,
			v1 + "other/memory.limit_in_bytes":                    "1000\n",
			v1 + "slurm/uid_1/job_2/memory.limit_in_bytes":        "2000000000\n",
			v1 + "slurm/uid_1/job_2/step_0/memory.limit_in_bytes": none,
		}, 2e9},
		"memory among other controllers": {map[string]string{
			"proc/self/cgroup": "3:blkio,memory:/a:b\n", v1 + "a:b/memory.limit_in_bytes": "5000\n",
		}, 5000},
		"a container that sees its group as the root": {map[string]string{
			"proc/self/cgroup": "5:memory:/docker/abc\n", v1 + "memory.limit_in_bytes": "3000000000\n",
		}, 3e9},
		"version 2, not on the last line": {map[string]string{
			"proc/self/cgroup":    "0::/job/step\n1:name=systemd:/\n",
			v2 + "job/memory.max": "4000000000\n", v2 + "job/step/memory.max": "max\n",
		}, 4e9},
		"ulimit -v": {map[string]string{
			"proc/self/status": status,
			"proc/self/limits": "Max data size  unlimited  unlimited\nMax address space  2048000000  unlimited\n",
		}, 2048e6 - 1280e6 - 64<<20},
		"ulimit -d": {map[string]string{
			"proc/self/status": status,
			"proc/self/limits": "Max data size  512000000  unlimited  bytes\nMax address space  unlimited  unlimited\n",
		}, 512e6 - 51.2e6 - 64<<20},
	} {
		root := fstest.MapFS{}
		for path, text := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := systemAllowance(root, 64, false).bytes; got != c.want {
			t.Errorf("%s: the limit is %v, want %v", name, got, c.want)
		}
	}
}

func TestThreadsOfCShareAnAddressLimitWithTheHeap(t *testing.T) {
	const space, perThread = 1024 << 20, 72 << 20
	root := fstest.MapFS{"proc/self/limits": {Data: fmt.Append(nil, "Max address space ", space+64<<20)}}
	for cores, threads := range map[int]int{2: 2, 64: 4} {
		want := allowance{bytes: float64(space - threads*perThread), threads: threads}
		if got := systemAllowance(root, cores, true); got != want {
			t.Errorf("%d cores get %+v, want %+v", cores, got, want)
		}
	}
}
