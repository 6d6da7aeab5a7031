//go:build unix

package cli

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/filterbench/filterbench/configs"
	"github.com/filterbench/filterbench/internal/work"
	"github.com/filterbench/filterbench/results"
)

// sweep has every table, and with a precision, cells that stop at different counts.
var sweep = []string{"kitagawa-noise", "--set", "score.by_step=true", "--set", "sweep.q=[1, 10]", "--set",
	"sweep.r=[0.5, 2]",
	"--set", "filter.ekf.assumed.q=[5, 50]"}

func onSweep(command, dir string, more ...string) []string {
	return slices.Concat([]string{command}, sweep, []string{"--out", dir}, more)
}

func straight(t *testing.T, more ...string) string {
	dir := t.TempDir()
	start(t, onSweep("run", dir, more...)...).finish(t, 0)
	return dir
}

func checkSameTables(t *testing.T, got, want string) {
	t.Helper()
	for _, name := range tablesOf(t, want) {
		a, errA := os.ReadFile(tablePath(got, name))
		b, errB := os.ReadFile(tablePath(want, name))
		if errA != nil || errB != nil || name != "timing" && !bytes.Equal(a, b) {
			t.Errorf("the %s table differs from a straight run's (%v, %v)", name, errA, errB)
		}
	}
}

// saved is the number of replicates that show finds.
func saved(t *testing.T, dir string) (count int64) {
	t.Helper()
	if _, err := os.Stat(work.ScenarioPath(dir)); err != nil {
		return 0
	}
	run, err := results.Open(dir, nil)
	if err != nil {
		t.Fatal(err)
	}
	rows, err := run.Rows("summary")
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows {
		if row["variant"] == "sir" {
			count += row["replicates"].(int64)
		}
	}
	return count
}

func awaitProgress(t *testing.T, dir string) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); saved(t, dir) == 0; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("nothing was saved")
		}
	}
}

func TestKilledAtRandomMoments(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes some seconds")
	}
	size := []string{"--replicates", "5000", "--set", "precision.rmse=0.1"}
	dir, rng := t.TempDir(), rand.New(rand.NewPCG(1, 1))
	var counts []int64
	for range 20 {
		p := start(t, onSweep("run", dir, append(size, "--workers", fmt.Sprint(1+rng.IntN(3)))...)...)
		time.Sleep(time.Duration(rng.Float64() * 1.1 * float64(time.Second)))
		p.Process.Kill()
		p.Wait()
		if strings.Contains(p.stderr.String(), "another run") {
			t.Fatal("a killed run left its lock")
		}
		counts = append(counts, saved(t, dir))
	}
	t.Log(counts)
	if !slices.IsSorted(counts) {
		t.Errorf("replicates were lost: %v", counts)
	}
	start(t, onSweep("run", dir, size...)...).finish(t, 0)
	checkSameTables(t, dir, straight(t, size...))
}

func TestSignalsSaveAndSayHowToGoOn(t *testing.T) {
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		dir := t.TempDir()
		p := start(t, onSweep("run", dir, "--replicates", "10000000")...)
		awaitProgress(t, dir)
		second := start(t, onSweep("run", dir, "--replicates", "10000000")...).finish(t, 1)
		if shard := start(t, onSweep("run", dir, "--shard", "0/2")...).finish(t,
			1); !strings.Contains(second.stderr.String(), "another run") ||
			!strings.Contains(shard.stderr.String(), "another run") {
			t.Errorf("a second run said: %s", &second.stderr)
		}
		p.Process.Signal(signal)
		message := strings.ReplaceAll(p.finish(t, 130).stderr.String(), ",", "")
		if want := fmt.Sprintf("with %d of 40000000 replicates saved",
			saved(t, dir)); !strings.Contains(message, want) || !strings.Contains(message, "resume") {
			t.Errorf("got %q, want %q", message, want)
		}
		if shown := start(t, "show", dir).finish(t, 0); !strings.Contains(shown.stderr.String(), "unfinished") {
			t.Errorf("show said: %s", &shown.stderr)
		}
	}
}

func TestShardsAtTheSameTime(t *testing.T) {
	dir, size := t.TempDir(), []string{"--replicates", "300"}
	var shards []*process
	for i := range 3 {
		shards = append(shards, start(t, onSweep("run", dir, append(size, "--shard", fmt.Sprint(i, "/3"))...)...))
	}
	for _, p := range shards {
		p.finish(t, 0)
	}
	if got := saved(t, dir); got != 1200 {
		t.Errorf("the shards computed %d replicates", got)
	}
	start(t, onSweep("run", dir, size...)...).finish(t, 0)
	checkSameTables(t, dir, straight(t, size...))
}

// A limit on the size of files fails a write just as a full disk does, and needs no privilege.
func TestAFailedWriteStopsTheRunAndItResumes(t *testing.T) {
	dir, size := t.TempDir(), []string{"--replicates", "300"}
	output, err := exec.Command("sh", slices.Concat([]string{"-c", `ulimit -f 40; exec filterbench "$@"`, "sh"},
		onSweep("run", dir, size...))...).CombinedOutput()
	if exitStatus(err) != 1 || !strings.Contains(string(output), dir) ||
		!strings.Contains(string(output), "to resume") {
		t.Fatalf("%v: %s", err, output)
	}
	start(t, onSweep("run", dir, size...)...).finish(t, 0)
	checkSameTables(t, dir, straight(t, size...))
}

func TestThroughSlurm(t *testing.T) {
	needs(t, "FILTERBENCH_TEST_SLURM", "1 under scripts/with-slurm")
	size := []string{"--replicates", "300"}
	want := straight(t, size...)
	for _, name := range []string{`it's a "run" 100%a $HOME`, `back\slash %j`} {
		dir := filepath.Join(t.TempDir(), name)
		p := start(t, onSweep("submit", dir, append(size, "--shards", "3", "--wait", "--",
			"--time=5")...)...).finish(t, 0)
		checkSameTables(t, dir, want)
		logs, _ := os.ReadDir(filepath.Join(dir, "slurm"))
		if len(logs) < 4 || !strings.HasPrefix(p.stdout.String(), "kitagawa-noise:") {
			t.Errorf("the logs are %v, and submit printed:\n%s", logs, &p.stdout)
		}
	}
}

func TestDataThroughSlurm(t *testing.T) {
	needs(t, "FILTERBENCH_TEST_SLURM", "1 under scripts/with-slurm")
	nile, _ := configs.Data("nile.csv")
	flags := []string{"--set", "sweep.q=[500, 1500, 3000]", "--ahead", "3"}
	want := filterData(t, "nile", "nile.csv", flags...)

	file := written(t, "it's mine.csv", nile)
	for path, name := range map[string]string{file: file, "-": "standard input", "nile.csv": "nile.csv (built in)"} {
		dir := filepath.Join(t.TempDir(), "a run")
		args := slices.Concat([]string{"submit", "nile", "--data", path, "--out", dir, "--shards", "2"}, flags)
		submit := exec.Command("filterbench", append(args, "--", "--hold")...)
		submit.Stdin = strings.NewReader(nile)
		output, err := submit.CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %s", err, output)
		}
		if path == file { // before any job starts
			os.WriteFile(file, []byte("year,flow\n1,1\n"), 0o666)
		}
		array, finisher := jobNumbers(t, string(output))
		awaitJobs(t, fmt.Sprintf("scontrol release %d,%d", array, finisher))

		checkSameTables(t, dir, want)
		manifest, _ := os.ReadFile(filepath.Join(dir, "manifest.json"))
		log, _ := os.ReadFile(filepath.Join(dir, "slurm", fmt.Sprintf("finish-%d.log", finisher)))
		if !bytes.Contains(manifest, []byte(`"file": "`+name)) ||
			!bytes.Contains(log, []byte("6 of 6 passes are already")) {
			t.Errorf("the finishing job said:\n%s\nand the manifest is:\n%s", log, manifest)
		}
	}
}

func jobNumbers(t *testing.T, output string) (array, finisher int) {
	t.Helper()
	jobs := regexp.MustCompile(`Submitted job (\d+)`).FindAllStringSubmatch(output, -1)
	if len(jobs) != 2 {
		t.Fatalf("submit said: %s", output)
	}
	array, _ = strconv.Atoi(jobs[0][1])
	finisher, _ = strconv.Atoi(jobs[1][1])
	return array, finisher
}

// awaitJobs runs a command, and waits until the queue is empty.
func awaitJobs(t *testing.T, command string) {
	t.Helper()
	script := command + ` && for i in $(seq 300); do [ -z "$(squeue -h)" ] && exit; sleep 0.3; done; exit 1`
	if output, err := exec.Command("sh", "-c", script).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
}

func TestSlurmMakesUpForAShardThatDied(t *testing.T) {
	needs(t, "FILTERBENCH_TEST_SLURM", "1 under scripts/with-slurm")
	dir, size := t.TempDir(), []string{"--replicates", "300"}
	p := start(t, onSweep("submit", dir, append(size, "--shards", "3", "--", "--hold")...)...).finish(t, 0)
	array, finisher := jobNumbers(t, p.stderr.String())
	awaitJobs(t, fmt.Sprintf("scancel %[1]d_1 && scontrol release %[1]d_0,%[1]d_2,%[2]d", array, finisher))
	checkSameTables(t, dir, straight(t, size...))
}

func TestAStudyBeyondAUlimitIsRefused(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("other systems do not enforce these limits alike")
	}
	for _, limit := range []string{"-v 3000000", "-d 1000000"} {
		command := exec.Command("sh", "-c", "ulimit "+limit+"; exec filterbench run random-walk --workers 1 "+
			"--set filter.sir.particles=50000000")
		command.Dir = t.TempDir()
		output, err := command.CombinedOutput()
		if exitStatus(err) != 2 || !strings.Contains(string(output), "use fewer particles") {
			t.Errorf("ulimit %s: %v: %.300s", limit, err, output)
		}
	}
}
