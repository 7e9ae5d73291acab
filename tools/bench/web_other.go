//go:build !(linux && (amd64 || arm64) && !race)

package main

import "fmt"

// web measures nothing in the builds that leave out package browser.
func (bench) web() error {
	heading("Repair in Chromium", "input", "result")
	fmt.Println("| any | not measured: this build cannot drive a browser |")
	return nil
}
