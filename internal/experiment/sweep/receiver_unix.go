//go:build unix

package sweep

import (
	"os/exec"
	"syscall"
)

// stopWithChildren gives a program a process group of its own, since a script that hangs has
// usually started the process that does.
func stopWithChildren(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
