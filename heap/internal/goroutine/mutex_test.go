package goroutine

import (
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestMutexExcludesThoseWhoSpinAndThoseWhoSleep(t *testing.T) {
	const goroutines, each = 8, 2000
	var m Mutex
	var wg sync.WaitGroup
	total := 0
	for range goroutines {
		wg.Go(func() {
			for i := range each {
				m.Lock()
				before := total
				if i%64 == 0 {
					runtime.Gosched()
				}
				total = before + 1
				m.Unlock()
			}
		})
	}
	wg.Wait()
	assert.Equal(t, goroutines*each, total)
}
