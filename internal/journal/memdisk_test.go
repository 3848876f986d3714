package journal

import (
	"bytes"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing/fstest"
)

// memDisk is one folder in memory that knows what has been synced. Like
// Windows, it refuses to rename or remove an open file.
type memDisk struct {
	// before is called, with no lock held, ahead of each operation, such as
	// "sync keys-000001.log". An error fails it; a write is then done by half.
	before func(op string) error

	mu             sync.Mutex
	names, durable map[string]*inode
	handles        int
}

type inode struct {
	data, durable []byte
	handles       int
}

// files is the content of a folder, by name.
type files map[string][]byte

func newDisk(content files) *memDisk {
	d := &memDisk{names: map[string]*inode{}}
	for name, data := range content {
		d.names[name] = &inode{data: bytes.Clone(data), durable: bytes.Clone(data)}
	}
	d.durable = maps.Clone(d.names)
	return d
}

func (d *memDisk) files() files {
	d.mu.Lock()
	defer d.mu.Unlock()
	content := files{}
	for name, node := range d.names {
		content[name] = bytes.Clone(node.data)
	}
	return content
}

// crashes returns what a crash now might leave: any choice among the folder's
// unsynced changes, with unsynced bytes kept, lost, halved or turned to zeros.
func (d *memDisk) crashes() []files {
	d.mu.Lock()
	defer d.mu.Unlock()
	all := maps.Clone(d.names)
	maps.Copy(all, d.durable)
	folders := []map[string]*inode{d.durable}
	for _, name := range slices.Sorted(maps.Keys(all)) {
		if d.names[name] != d.durable[name] {
			for _, folder := range folders {
				changed := maps.Clone(folder)
				changed[name] = d.names[name]
				folders = append(folders, changed)
			}
		}
	}
	var outcomes []files
	for _, folder := range folders {
		for fate := range 5 {
			content := files{}
			for name, node := range folder {
				if node != nil {
					content[name] = node.afterCrash(fate, name)
				}
			}
			outcomes = append(outcomes, content)
		}
	}
	return outcomes
}

func (n *inode) afterCrash(fate int, name string) []byte {
	data := bytes.Clone(n.data)
	synced := min(len(n.durable), len(data))
	half := (synced + len(data)) / 2
	switch {
	case fate == 1, fate == 2 && name == log2: // one log fares worse than the next
		return bytes.Clone(n.durable)
	case fate == 3:
		return data[:half]
	case fate == 4:
		clear(data[half:])
	}
	return data
}

func (d *memDisk) ask(verb, path string) error {
	if d.before == nil {
		return nil
	}
	return d.before(verb + " " + filepath.Base(path))
}

func (d *memDisk) do(verb, path string, op func(name string) error) error {
	if err := d.ask(verb, path); err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	return op(filepath.Base(path))
}

func (d *memDisk) Open(path string, flag int) (f file, err error) {
	err = d.do("open", path, func(name string) error {
		if d.names[name] == nil && flag&os.O_CREATE != 0 {
			d.names[name] = &inode{}
		}
		node := d.names[name]
		if node == nil {
			return fs.ErrNotExist
		}
		if flag&os.O_TRUNC != 0 {
			node.data = nil
		}
		node.handles++
		d.handles++
		f = &memFile{disk: d, node: node, name: name}
		return nil
	})
	return f, err
}

func (d *memDisk) List(dir string) (names []string, err error) {
	err = d.do("list", dir, func(string) error {
		names = slices.Sorted(maps.Keys(d.names))
		return nil
	})
	return names, err
}

func (d *memDisk) unlink(name string) (*inode, error) {
	node := d.names[name]
	if node == nil || node.handles > 0 {
		return nil, errors.New("missing or open: " + name)
	}
	delete(d.names, name)
	return node, nil
}

func (d *memDisk) Rename(from, to string) error {
	return d.do("rename", from, func(name string) error {
		node, err := d.unlink(name)
		if err == nil {
			d.names[filepath.Base(to)] = node
		}
		return err
	})
}

func (d *memDisk) Remove(path string) error {
	return d.do("remove", path, func(name string) error {
		_, err := d.unlink(name)
		return err
	})
}

func (d *memDisk) SyncDir(dir string) error {
	return d.do("sync", dir, func(string) error {
		d.durable = maps.Clone(d.names)
		return nil
	})
}

type memFile struct {
	disk   *memDisk
	node   *inode
	name   string
	closed bool
}

func (f *memFile) do(verb string, op func() error) error {
	return f.disk.do(verb, f.name, func(string) error {
		if f.closed {
			return fs.ErrClosed
		}
		return op()
	})
}

func (f *memFile) ReadAt(b []byte, offset int64) (n int, err error) {
	err = f.do("read", func() (err error) {
		n, err = bytes.NewReader(f.node.data).ReadAt(b, offset)
		return err
	})
	return n, err
}

func (f *memFile) WriteAt(b []byte, offset int64) (int, error) {
	err := f.disk.ask("write", f.name)
	if err != nil {
		b = b[:len(b)/2]
	}
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	if f.closed {
		return 0, fs.ErrClosed
	}
	f.node.data = append(f.node.data, make([]byte, max(0, int(offset)+len(b)-len(f.node.data)))...)
	return copy(f.node.data[offset:], b), err
}

// Sync covers only what was written before it was called.
func (f *memFile) Sync() error {
	f.disk.mu.Lock()
	data := bytes.Clone(f.node.data)
	f.disk.mu.Unlock()
	return f.do("sync", func() error {
		f.node.durable = data
		return nil
	})
}

func (f *memFile) Truncate(size int64) error {
	return f.do("truncate", func() error {
		f.node.data = f.node.data[:size]
		return nil
	})
}

func (f *memFile) Stat() (info fs.FileInfo, err error) {
	err = f.do("stat", func() (err error) {
		info, err = fstest.MapFS{f.name: {Data: f.node.data}}.Stat(f.name)
		return err
	})
	return info, err
}

func (f *memFile) Close() error {
	err := f.disk.ask("close", f.name)
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	f.closed = true
	f.node.handles--
	f.disk.handles--
	return err
}
