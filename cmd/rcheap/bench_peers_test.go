//go:build integration

package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestBenchPeersGiveTheSameChecksums(t *testing.T) {
	status, stdout, stderr := runBenchLine(t, "--workloads trees,rings,resident,hub --peers nim,php,python --runs 1 --scale 0.001")
	require.Equal(t, 0, status, stderr)
	for _, peer := range []string{"nim", "php", "python"} {
		for _, workload := range []string{"trees", "rings", "resident", "hub"} {
			assert.Regexp(t, `(?m)^`+workload+`[ \d]+ `+peer+` +1 +\d`, stdout)
		}
	}
}
