package extsort

// A Keyed is a value with what it is sorted by: its key, and among equal keys its number.
type Keyed[T any] struct {
	Key, Number int64
	Value       T
}

func (k Keyed[T]) goesBefore(other Keyed[T]) bool {
	return k.Key < other.Key || k.Key == other.Key && k.Number < other.Number
}

// A Heap is a binary heap with the least element at index 0. Package heap would cost allocations and dozens of
// interface calls for each element.
type Heap[T any] []Keyed[T]

// Push adds an element.
func (h *Heap[T]) Push(element Keyed[T]) {
	*h = append(*h, element)
	elements := *h
	at := len(elements) - 1
	for at > 0 && element.goesBefore(elements[(at-1)/2]) {
		elements[at] = elements[(at-1)/2]
		at = (at - 1) / 2
	}
	elements[at] = element
}

// Pop removes the least element.
func (h *Heap[T]) Pop() Keyed[T] {
	elements := *h
	size := len(elements) - 1
	least := elements[0]
	elements[0] = elements[size]
	elements[size] = Keyed[T]{}
	*h = elements[:size]
	h.Sink()
	return least
}

// Sink moves the element at index 0 down to its place, after its key has grown.
func (h Heap[T]) Sink() {
	at := 0
	for child := 1; child < len(h); child = 2*at + 1 {
		if child+1 < len(h) && h[child+1].goesBefore(h[child]) {
			child++
		}
		if !h[child].goesBefore(h[at]) {
			return
		}
		h[at], h[child] = h[child], h[at]
		at = child
	}
}
