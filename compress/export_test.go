package compress

// IsIdle reports whether no worker runs and no memory is reserved.
func IsIdle() bool {
	pool.mutex.Lock()
	defer pool.mutex.Unlock()
	return pool.workers == 0 && pool.reserved == 0
}
