// Gotest runs go test with the same arguments, and shows what plain go test hides:
// why tests were skipped. It prints a line per package, the output of what failed,
// each reason for a skip once, and the totals.
package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "go test:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	cmd := exec.Command("go", append([]string{"test", "-json"}, args...)...)
	cmd.Stderr = os.Stderr
	events, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	err = summarise(os.Stdout, events)
	events.Close()
	return errors.Join(err, cmd.Wait())
}
