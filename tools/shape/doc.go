// Package shape has only tests. They hold the module to its design: which package may import which, who may print,
// and what is exported. api.txt lists the exported API; after adding to that, run
//
//	go test ./tools/shape -update
package shape
