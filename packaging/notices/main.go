// Notices prints the licences of all that is linked into pcapmend, for the system that GOOS and GOARCH name.
package main

import (
	"fmt"
	"log"

	"example.com/pcapmend/packaging/internal/licences"
)

func main() {
	log.SetFlags(0)
	notices, err := licences.Of("./cmd/pcapmend")
	if err == nil {
		_, err = fmt.Print(notices)
	}
	if err != nil {
		log.Fatal("notices: ", err)
	}
}
