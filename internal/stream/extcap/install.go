package extcap

import (
	"cmp"
	"os"
	"path/filepath"
	"runtime"
)

// Directories returns where this user's Wireshark looks for capture programs. Outside
// Windows the place moved in version 4.2, and each version reads only its own.
func Directories() ([]string, error) {
	if runtime.GOOS == "windows" {
		roaming, err := os.UserConfigDir()
		return []string{filepath.Join(roaming, "Wireshark", "extcap")}, err
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return nil, err
	}
	config := filepath.Join(cmp.Or(os.Getenv("XDG_CONFIG_HOME"), filepath.Join(home, ".config")), "wireshark")
	// Creating the newer folder would make Wireshark drop the settings in the older.
	if legacy := filepath.Join(home, ".wireshark"); !exists(config) && exists(legacy) {
		config = legacy
	}
	config = cmp.Or(os.Getenv("WIRESHARK_CONFIG_DIR"), config)
	return []string{filepath.Join(home, ".local", "lib", "wireshark", "extcap"), filepath.Join(config, "extcap")}, nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// Install copies the running program into a directory and returns the copy's path. It is
// a copy since "go run" deletes the original, and it replaces an earlier one in one step.
func Install(directory string) (string, error) {
	original, err := os.Executable()
	if err != nil {
		return "", err
	}
	program, err := os.ReadFile(original)
	if err != nil {
		return "", err
	}
	if err := os.MkdirAll(directory, 0o755); err != nil {
		return "", err
	}
	temporary, err := os.CreateTemp(directory, ".zcradio-")
	if err != nil {
		return "", err
	}
	defer os.Remove(temporary.Name()) //nolint:errcheck // After the rename there is nothing to remove.
	_, err = temporary.Write(program)
	if err = cmp.Or(err, temporary.Close(), os.Chmod(temporary.Name(), 0o755)); err != nil {
		return "", err
	}

	path := filepath.Join(directory, "zcradio")
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	return path, os.Rename(temporary.Name(), path)
}
