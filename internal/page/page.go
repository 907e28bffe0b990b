// Package page is the browser's view of networks: live at a worker's root, or
// as one file that holds its updates.
package page

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"io/fs"
	"net/http"
	"regexp"
	"slices"
	"sync"
)

//go:embed assets
var assets embed.FS

// entryScript starts the page, so it must follow the modules that it uses.
const entryScript = "assets/main.js"

// document is the page with its style and scripts inlined.
type document struct {
	template *template.Template
	Style    template.CSS
	Script   template.JS
	// Policy lets exactly that style and script run, and nothing else load.
	Policy string
	// Recording is nil on the live page.
	Recording *recording
}

var assemble = sync.OnceValue(func() document {
	style := join(slices.Concat(glob("assets/uplot/*.css"), glob("assets/*.css")))
	// Every copy of the chart library carries its licence.
	script := "/*\n" + join(glob("assets/uplot/LICENSE")) + "*/\n" + join(glob("assets/uplot/*.js")) + bundle()
	return document{
		template: template.Must(template.ParseFS(assets, "assets/index.html")),
		Style:    template.CSS(style),
		Script:   template.JS(script),
		Policy: fmt.Sprintf("default-src 'none'; style-src %s; script-src %s; img-src data:; base-uri 'none'; form-action 'none'",
			digest(style), digest(script)),
	}
})

// Handler serves the live page, which reads the routes under api/v1.
func Handler() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		live := assemble()
		live.Policy += "; connect-src 'self'"
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		w.Header().Set("Content-Security-Policy", live.Policy+"; frame-ancestors 'none'")
		// Without updates to encode, only a client that has left can fail this.
		_ = live.write(w)
	})
}

func (d document) write(w io.Writer) error { return d.template.Execute(w, d) }

// bundle joins the modules into one, since a lone file cannot import. Their
// imports each take one line, and their top-level names are all distinct.
func bundle() string {
	modules := slices.DeleteFunc(glob("assets/*.js"), func(name string) bool { return name == entryScript })
	return regexp.MustCompile(`(?m)^(import .*\n|export )`).ReplaceAllString(join(append(modules, entryScript)), "")
}

// glob and join read embedded files, which cannot fail.
func glob(pattern string) []string {
	names, _ := fs.Glob(assets, pattern)
	return names
}

func join(names []string) string {
	var joined []byte
	for _, name := range names {
		text, _ := assets.ReadFile(name)
		joined = append(joined, text...)
	}
	// A browser takes the digest after it has turned a Windows checkout's line ends into these.
	return string(bytes.ReplaceAll(joined, []byte("\r\n"), []byte("\n")))
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}
