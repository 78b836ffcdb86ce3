package bench

import (
	"context"
	"embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
)

//go:embed peers
var peerSources embed.FS

// A peer is another language's program for trees, rings and hub on one thread.
type peer struct {
	engine   Engine
	programs []string // the first that is on PATH is used
	source   string
	flags    []string
}

var peers = []peer{
	{Nim, []string{"nim"}, "orc.nim", []string{"c", "-d:danger", "--gc:orc", "--hints:off"}},
	{PHP, []string{"php"}, "zend.php", []string{"-d", "memory_limit=-1"}},
	{Python, []string{"python3", "python"}, "cpython.py", nil},
}

// peerWorkloads are the workloads that the peers have.
var peerWorkloads = []string{"trees", "rings", "resident", "hub"}

// InstalledPeers returns the peers whose compiler or interpreter is on PATH.
func InstalledPeers() []Engine {
	var installed []Engine
	for _, p := range peers {
		if _, _, err := findPeer(p.engine); err == nil {
			installed = append(installed, p.engine)
		}
	}
	return installed
}

func findPeer(engine Engine) (_ peer, program string, _ error) {
	i := slices.IndexFunc(peers, func(p peer) bool { return p.engine == engine })
	if i < 0 {
		return peer{}, "", fmt.Errorf("unknown peer %q; choose from nim, php, python", engine)
	}
	for _, name := range peers[i].programs {
		if path, err := exec.LookPath(name); err == nil {
			return peers[i], path, nil
		}
	}
	return peer{}, "", fmt.Errorf("the peer %s needs %s on PATH", engine, peers[i].programs[0])
}

// preparePeer puts a peer's program in dir and returns the command that runs it.
func preparePeer(ctx context.Context, engine Engine, dir string) ([]string, error) {
	p, program, err := findPeer(engine)
	if err != nil {
		return nil, err
	}
	text, err := peerSources.ReadFile("peers/" + p.source)
	if err != nil {
		return nil, err
	}
	source := filepath.Join(dir, p.source)
	if err := os.WriteFile(source, text, 0o600); err != nil {
		return nil, err
	}
	if engine != Nim {
		return slices.Concat([]string{program}, p.flags, []string{source}), nil
	}
	binary := filepath.Join(dir, "orc.exe") // Windows needs the suffix, and the others do not mind it
	args := slices.Concat(p.flags, []string{"--nimcache:" + filepath.Join(dir, "cache"), "-o:" + binary, source})
	if output, err := exec.CommandContext(ctx, program, args...).CombinedOutput(); err != nil {
		return nil, fmt.Errorf("cannot compile the Nim peer, which --peers can leave out: %w\n%s", err, output)
	}
	return []string{binary}, nil
}
