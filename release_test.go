package filterbench_test

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

const releaseProgram = "testdata/release/main.go"

func TestTheProgramOfTheFirstReleaseIsUnedited(t *testing.T) {
	const want = "e714f2ff902025c09448444fe5a9f4d8bc0bbd23e5af92d1996cadfd25c9893e"
	if got := fmt.Sprintf("%x", sha256.Sum256(must(os.ReadFile(releaseProgram)))); got != want {
		t.Errorf("%s stands for users' programs, so restore it; test newer names elsewhere", releaseProgram)
	}
}

func TestAProgramOfTheFirstReleaseStillWorks(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds a program")
	}
	dir := t.TempDir()
	program := filepath.Join(dir, "program.exe")
	output, err := exec.Command("go", "build", "-o", program, releaseProgram).CombinedOutput()
	if err != nil {
		t.Fatalf("it no longer compiles: %v\n%s", err, output)
	}

	command := exec.Command(program, "run", "walk.toml", "--no-report", "--format", "json")
	command.Dir = dir
	command.Stderr = t.Output()
	output, err = command.Output()
	if err != nil {
		t.Fatal(err)
	}

	var summary []struct {
		Variant string
		RMSE    float64
	}
	err = json.Unmarshal(output, &summary)
	if err != nil || len(summary) != 2 || summary[1].Variant != "own_kalman" {
		t.Fatalf("its command printed %s (%v)", output, err)
	}
	if builtIn, own := summary[0].RMSE, summary[1].RMSE; builtIn <= 0 || math.Abs(own-builtIn) > 1e-12 {
		t.Errorf("its Kalman filter has an RMSE of %v, and the built-in one of %v", own, builtIn)
	}
}
