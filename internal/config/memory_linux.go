package config

import (
	"math"
	"os"
	"path"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/sys/unix"
)

// memoryLimit is the least of the machine's memory, the process's limits and those of its control groups.
var memoryLimit = sync.OnceValue(func() int64 {
	limit := uint64(math.MaxInt64)
	var machine unix.Sysinfo_t
	if unix.Sysinfo(&machine) == nil {
		limit = min(limit, uint64(machine.Totalram)*uint64(machine.Unit)) //nolint:unconvert // It has 32 bits on some processors.
	}
	for _, resource := range []int{unix.RLIMIT_DATA, unix.RLIMIT_AS} {
		var own unix.Rlimit
		if unix.Getrlimit(resource, &own) == nil {
			limit = min(limit, own.Cur)
		}
	}
	// A file that is missing, or says "max", sets no limit.
	groups, _ := os.ReadFile("/proc/self/cgroup")
	_, group, _ := strings.Cut(string(groups), "0::")
	for group = path.Join("/", strings.TrimSpace(group)); ; group = path.Dir(group) {
		text, _ := os.ReadFile(path.Join("/sys/fs/cgroup", group, "memory.max"))
		if bytes, err := strconv.ParseUint(strings.TrimSpace(string(text)), 10, 64); err == nil {
			limit = min(limit, bytes)
		}
		if group == "/" {
			return int64(limit)
		}
	}
})
