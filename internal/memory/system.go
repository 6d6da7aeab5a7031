package memory

import (
	"io/fs"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
)

// An allowance is the heap that the process may have, if it runs Go code on no more than so many threads.
type allowance struct {
	bytes   float64
	threads int
}

// systemAllowance is the least that Linux allows, by the files under its root. Other systems have none of them.
// The threads of a program that is linked with C each reserve a stack, and an arena for malloc.
func systemAllowance(root fs.FS, threads int, linkedWithC bool) allowance {
	var stack, arena float64
	if linkedWithC {
		stack, arena = 8<<20, 64<<20
	}
	a := allowance{bytes: groupLimit(root), threads: threads}
	a.confine(spaceLeft(root, "Max address space", "VmSize:"), stack+arena)
	a.confine(spaceLeft(root, "Max data size", "VmData:"), stack)
	return a
}

// confine shares some space between the heap and the threads, which get at most a third.
func (a *allowance) confine(space, perThread float64) {
	const leastHeap = 32 << 20
	if float64(a.threads)*perThread > space/3 {
		a.threads = int(max(space/3/perThread, 1))
	}
	a.bytes = min(a.bytes, max(space-float64(a.threads)*perThread, leastHeap))
}

// groupLimit is that of a container or a job: the least of the process's control group and each one above it.
func groupLimit(root fs.FS) float64 {
	version1, version2 := "/", "/"
	groups, _ := fs.ReadFile(root, "proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		_, rest, _ := strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(rest, ":")
		if controllers == "" {
			version2 = group
		} else if slices.Contains(strings.Split(controllers, ","), "memory") {
			version1 = group
		}
	}
	return min(leastAbove(root, "sys/fs/cgroup/memory", version1, "memory.limit_in_bytes"),
		leastAbove(root, "sys/fs/cgroup", version2, "memory.max"))
}

func leastAbove(root fs.FS, mount, group, file string) float64 {
	least := math.Inf(1)
	for group = path.Join("/", group); ; group = path.Dir(group) {
		bytes, found := numberAfter(root, path.Join(mount, group, file), "")
		if found && bytes > 0 {
			least = min(least, bytes)
		}
		if group == "/" {
			return least
		}
	}
}

// spaceLeft is what a limit of ulimit leaves. Such a limit counts the address space that Go has reserved
// and may never use, which is over a gigabyte.
func spaceLeft(root fs.FS, limitLabel, useLabel string) float64 {
	const arena = 64 << 20 // Go reserves whole ones, and one more to align them
	bytes, limited := numberAfter(root, "proc/self/limits", limitLabel)
	if !limited {
		return math.Inf(1)
	}
	kilobytes, _ := numberAfter(root, "proc/self/status", useLabel)
	return max(bytes-1024*kilobytes-arena, 0)
}

// numberAfter reads the word that follows a label at the start of a line. It may be "max" or "unlimited".
func numberAfter(root fs.FS, file, label string) (number float64, found bool) {
	text, _ := fs.ReadFile(root, file)
	for line := range strings.Lines(string(text)) {
		rest, labelled := strings.CutPrefix(line, label)
		words := strings.Fields(rest)
		if labelled && len(words) > 0 {
			number, err := strconv.ParseFloat(words[0], 64)
			return number, err == nil
		}
	}
	return 0, false
}
