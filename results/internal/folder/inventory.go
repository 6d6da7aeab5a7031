package folder

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/filterbench/filterbench/internal/durable"
)

// An Inventory has the digests of the files that filterbench wrote, by their paths within the folder. It shows damage
// to a reader, and shows a writer what it may remove or replace.
type Inventory struct {
	Files map[string]string `json:"files"`
	// Replaced has the digests of the versions before, so that an interruption disowns neither.
	Replaced map[string]string `json:"replaced,omitempty"`
}

// unknownDigest is that of a file that had changed before any digest was taken.
const unknownDigest = "unknown"

func newInventory() Inventory {
	return Inventory{Files: map[string]string{}, Replaced: map[string]string{}}
}

func (i Inventory) lists(name string) bool { return i.Files[name] != "" }

func (i Inventory) matches(name, digest string) bool {
	return digest != "" && (digest == i.Files[name] || digest == i.Replaced[name])
}

// A digester takes the length and the CRC-32C of what is written to it, which any flipped bit changes.
type digester struct {
	length int
	crc    uint32
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func (d *digester) Write(data []byte) (int, error) {
	d.length += len(data)
	d.crc = crc32.Update(d.crc, castagnoli, data)
	return len(data), nil
}

func (d *digester) String() string { return fmt.Sprintf("%d bytes, crc32c %08x", d.length, d.crc) }

// withUnixLineEnds undoes what Git may do to a text on Windows.
func withUnixLineEnds(text []byte) []byte {
	return bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
}

// digestOf is that of a file's contents.
func digestOf(name string, contents []byte) string {
	if name == scenarioFile {
		contents = withUnixLineEnds(contents)
	}
	var d digester
	d.Write(contents)
	return d.String()
}

// readDigest is that of a file in dir.
func readDigest(dir, name string) (string, error) {
	path := filepath.Join(dir, name)
	if name == scenarioFile {
		text, err := os.ReadFile(path)
		if err != nil {
			return "", err
		}
		return digestOf(name, text), nil
	}

	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	var d digester
	if _, err := io.Copy(&d, file); err != nil {
		return "", err
	}
	return d.String(), nil
}

// A newFile has been written, and waits to take its name.
type newFile struct {
	name, digest string
	commit       func() error
}

func (f *Folder) newFile(name string, contents []byte) newFile {
	write := func() error { return durable.WriteFile(filepath.Join(f.claim.Dir, name), contents) }
	return newFile{name: name, digest: digestOf(name, contents), commit: write}
}

// install lists files in the manifest, and then puts them in place.
func (f *Folder) install(files ...newFile) error {
	for _, file := range files {
		if err := f.makeWay(file); err != nil {
			return err
		}
		f.inventory.Files[file.name] = file.digest
	}
	if err := f.writeManifest(); err != nil {
		return err
	}
	for _, file := range files {
		if err := file.commit(); err != nil {
			return err
		}
	}
	return nil
}

// makeWay sees to it that a new file will replace nothing but filterbench's own, or its equal.
func (f *Folder) makeWay(file newFile) error {
	present, err := readDigest(f.claim.Dir, file.name)
	switch {
	case errors.Is(err, fs.ErrNotExist), present == file.digest:
		return nil
	case f.inventory.matches(file.name, present):
		f.inventory.Replaced[file.name] = present
		return nil
	}
	return setAside(filepath.Join(f.claim.Dir, file.name), f.claim.Warn)
}

// removeOwn removes a file if it is as filterbench wrote it.
func (f *Folder) removeOwn(name string) error {
	if !f.inventory.lists(name) {
		return nil
	}
	present, _ := readDigest(f.claim.Dir, name)
	if !f.inventory.matches(name, present) {
		return nil
	}
	return remove(filepath.Join(f.claim.Dir, name))
}

// setAside renames a file that has changed. Nothing tells damage from a user's edit, so neither is thrown away.
func setAside(path string, warn func(message string)) error {
	kept := path + ".changed"
	for n := 2; exists(kept); n++ {
		kept = fmt.Sprint(path, ".changed", n)
	}
	if err := os.Rename(path, kept); err != nil {
		return err
	}
	warn(path + " is damaged or has been edited, so it is kept as " + filepath.Base(kept) + " and written anew")
	return nil
}

// Keep stores a file that cluster jobs need. Its path is within the folder.
func (f *Folder) Keep(name string, contents []byte) error {
	file := f.newFile(filepath.ToSlash(name), contents)
	path := filepath.Join(f.claim.Dir, name)
	present, _ := readDigest(f.claim.Dir, name)
	if exists(path) && present != file.digest && !f.inventory.lists(file.name) {
		return wouldOverwrite(path, moveIt)
	}
	return f.install(file)
}
