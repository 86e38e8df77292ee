package main

import (
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"portvakt/internal/config"
	"portvakt/internal/seal"
	"portvakt/internal/textfile"
)

//go:embed init.yaml
var initialConfigText string

func (p *program) init() *cobra.Command {
	return &cobra.Command{
		Use: "init", Short: "Write a first op.yaml and a master key",
		Long: "Write a short, commented configuration, and master.key beside it. Nothing is ever overwritten.\n" +
			"The database goes in the folder that OP_DATA_DIR names, if it is set, and OP_INIT_LISTEN chooses what to listen on.",
		Example: "  op init\n  op init --config /etc/portvakt/op.yaml", Args: exactArgs(),
		RunE: func(*cobra.Command, []string) error {
			dir := filepath.Dir(p.configPath)
			if err := os.MkdirAll(dir, 0o755); err != nil {
				return fmt.Errorf("%w; name another place with --config", err)
			}
			text, err := initialConfig()
			if err != nil {
				return err
			}
			err = writeNewFile(p.configPath, text, 0o644)
			if errors.Is(err, fs.ErrExist) {
				return fmt.Errorf("%s exists already, and nothing was changed; edit it, or name another place with --config",
					p.configPath)
			}
			if err != nil {
				return fmt.Errorf("%w; name another place with --config", err)
			}
			keyPath := filepath.Join(dir, "master.key")
			done, err := ensureMasterKey(keyPath)
			if err != nil {
				return errors.Join(err, os.Remove(p.configPath))
			}
			p.printLine("Wrote %s.", p.configPath)
			p.printLine("%s %s. Back it up: without it, every person's sub is lost.", done, keyPath)
			p.printLine("Next, put your eID service in the file, or start `op simulate`. " +
				"Then run `op check` and `op serve`, and log in with `op try`.")
			return nil
		},
	}
}

// initialConfig returns the text of a new op.yaml. A container image or a package sets OP_INIT_LISTEN and
// OP_DATA_DIR to adapt it. Their values are written into the text, so that the file means the same to a later
// command that runs without these variables.
func initialConfig() (string, error) {
	text := initialConfigText
	if listen := os.Getenv("OP_INIT_LISTEN"); listen != "" {
		text = strings.Replace(text, "\nlisten: 127.0.0.1:8080", "\nlisten: "+strconv.Quote(listen), 1)
	}
	if dir := os.Getenv(config.DataDirVariable); dir != "" {
		path, err := filepath.Abs(filepath.Join(dir, "op.db"))
		if err != nil {
			return "", fmt.Errorf("reading %s: %w", config.DataDirVariable, err)
		}
		text = strings.Replace(text, "\ndatabase: op.db", "\ndatabase: "+strconv.Quote(path), 1)
	}
	return text, nil
}

// ensureMasterKey writes a new master key to path. It keeps a key that is already there, because a database may
// be encrypted with it. done is "Wrote" or "Kept", for the message to the user.
func ensureMasterKey(path string) (done string, err error) {
	if err := writeNewFile(path, seal.NewKey().Base64()+"\n", 0o600); !errors.Is(err, fs.ErrExist) {
		return "Wrote", err
	}
	text, err := textfile.Read(path)
	if err == nil {
		_, err = seal.ParseKey(strings.TrimSpace(text))
	}
	if err != nil {
		return "", fmt.Errorf("%s exists but holds no master key, and nothing was changed; move it away: %w", path, err)
	}
	return "Kept", nil
}

// writeNewFile writes a file that must not exist yet. If the write fails, it removes the file again.
func writeNewFile(path, text string, mode fs.FileMode) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	err = errors.Join(err, file.Sync(), file.Close())
	if err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
