// Command dashgen writes the Grafana dashboards into a folder; go generate runs it in deploy.
// It is a module of its own so that users of topowatch do not depend on Grafana's SDK.
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os"
	"path/filepath"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: dashgen FOLDER")
	}
	files, err := render()
	if err != nil {
		log.Fatal(err)
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(os.Args[1], name), content, 0o644); err != nil {
			log.Fatal(err)
		}
	}
}

// render returns the JSON of each dashboard by file name.
func render() (map[string][]byte, error) {
	files := map[string][]byte{}
	for name, b := range map[string]*board{"fleet.json": fleet(), "network.json": network()} {
		built, err := b.builder.Build()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		content, err := json.MarshalIndent(built, "", "  ")
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		files[name] = append(content, '\n')
	}
	return files, nil
}
