package native

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func TestCodeIsNotWritable(t *testing.T) {
	onEachBackEnd(t, func(t *testing.T) {
		if !probe.Ready() {
			t.Fatal("there is no code")
		}
		entry := probe.code[active].Load().entry
		maps, err := os.ReadFile("/proc/self/maps")
		if err != nil {
			t.Skip(err)
		}
		rights := ""
		for line := range strings.Lines(string(maps)) {
			var from, to uintptr
			var own string
			_, err := fmt.Sscanf(line, "%x-%x %s", &from, &to, &own)
			if err == nil && from <= entry && entry < to {
				rights = own
			}
		}
		if rights != "r-xp" {
			t.Errorf("the code's page has the rights %q", rights)
		}
	})
}

// The test runs itself again, in a process that has given up the right to make code, as systemd's
// MemoryDenyWriteExecute makes a service do.
func TestASystemMayForbidMachineCode(t *testing.T) {
	const inChild = "FILTERBENCH_TEST_FORBID_CODE"
	_, err := unix.PrctlRetInt(unix.PR_GET_MDWE, 0, 0, 0, 0)
	if err != nil || Chosen() == Go {
		t.Skip("this needs machine code, and Linux 6.3 or later")
	}
	if os.Getenv(inChild) == "" {
		child := exec.Command(os.Args[0], "-test.run", t.Name())
		child.Env = append(os.Environ(), inChild+"=1")
		output, err := child.CombinedOutput()
		if err != nil {
			t.Errorf("%v:\n%s", err, output)
		}
		return
	}

	err = unix.Prctl(unix.PR_SET_MDWE, unix.PR_MDWE_REFUSE_EXEC_GAIN, 0, 0, 0)
	if err != nil {
		t.Fatal(err)
	}
	if Active() != Go || MultipliesStrips() {
		t.Errorf("the back end is %v", Active())
	}
}
