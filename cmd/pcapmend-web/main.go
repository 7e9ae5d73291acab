//go:build js && wasm

// Pcapmend-web is the engine of the page that packaging/web builds. It runs in a web worker, once for each repair.
// The worker leaves it a request, and gets its updates, both as JSON: see internal/web/page/worker.js.
package main

import (
	"context"
	"encoding/json"
	"log"
	"runtime"
	"syscall/js"

	"example.com/pcapmend/internal/web"
)

func main() {
	var request web.Request
	if err := json.Unmarshal([]byte(js.Global().Get("request").String()), &request); err != nil {
		log.Fatal(err)
	}
	web.Repair(context.Background(), request, func(update web.Update) {
		data, err := json.Marshal(update)
		if err != nil {
			log.Fatal(err)
		}
		js.Global().Call("onUpdate", string(data))
		// Each read and write makes a JavaScript array, which lives until Go collects its small handle. The repair
		// allocates too little to start a collection, so the progress updates set the pace.
		runtime.GC()
	})
	select {} // the page ends the worker; to exit here would make an error of any timer or read that is pending
}
